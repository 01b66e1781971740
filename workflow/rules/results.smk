"""After the loop: refine its best step, plan the years, verify the plan, and publish."""


rule refine:
    """A margin, and perhaps a power, for each lightpath."""
    input:
        after_loop("refine"),
    output:
        writes("refine"),
    log:
        log_of("refine"),
    params:
        job=stage_job("refine"),
    threads: 1
    resources:
        mem_mb=memory("refine"),
        runtime=minutes("refine"),
    conda:
        own_environment
    shell:
        JOB


rule plan_years:
    """Under the cost objective: what to light in which year, with margin spent only where that saves."""
    input:
        after_loop("plan_years"),
    output:
        writes("plan_years"),
    log:
        log_of("plan_years"),
    params:
        job=stage_job("plan_years"),
    threads: 1
    resources:
        mem_mb=memory("plan_years"),
        runtime=minutes("plan_years"),
    conda:
        own_environment
    shell:
        JOB


rule result:
    """The run's plan, with its bounds. A plan that fails the check is not written."""
    input:
        unpack(lambda wildcards: after_runs("result", wildcards)),
    output:
        PROJECT.summary(),
    log:
        at("result", "result.log"),
    params:
        job=result_job,
    threads: 1
    resources:
        mem_mb=memory("result"),
        runtime=minutes("result"),
    conda:
        own_environment
    shell:
        JOB


rule report:
    """The summary table and the report, over the runs that were asked for."""
    localrule: True
    input:
        summaries,
    output:
        report(at("report", "report.html"), category="Results", labels={"file": "report"}),
    log:
        at("report", "report.log"),
    params:
        job=lambda wildcards: command(keys.REPORT_JOB),
    conda:
        own_environment
    shell:
        JOB


rule publish:
    """Copy the results to their stable names."""
    localrule: True
    input:
        at("report", "report.html"),
        summaries,
    output:
        PROJECT.stamp_pattern(),
    log:
        at("report", "publish.log"),
    params:
        job=lambda wildcards: command(keys.PUBLISH_JOB, results_dir=str(PROJECT.config.results_dir)),
    conda:
        own_environment
    shell:
        JOB


for scenario in PROJECT.scenarios:

    rule:
        name:
            target_of(scenario)
        localrule: True
        input:
            published(scenario),
