"""After the loop: refine its best step, plan the years, verify the plan, and publish."""


rule refine:
    """Take the loop's best step, and give each lightpath its own margin or power if the settings ask for that."""
    input:
        reads("refine"),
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
    """Under the cost objective, decide what to light in which year. Margin is spent only where that saves."""
    input:
        reads("plan_years"),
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


rule assign_flows:
    """With grooming or client signals, assign the demands to the connections of each design."""
    input:
        reads("assign_flows"),
    output:
        writes("assign_flows"),
    log:
        log_of("assign_flows"),
    params:
        job=stage_job("assign_flows"),
    threads: 1
    resources:
        mem_mb=memory("assign_flows"),
        runtime=minutes("assign_flows"),
    conda:
        own_environment
    shell:
        JOB


checkpoint choose_variants:
    """With prices, expansion or retune, choose the variants of the problem for which the search is run again."""
    input:
        reads("choose_variants"),
    output:
        writes("choose_variants"),
    log:
        log_of("choose_variants"),
    params:
        job=stage_job("choose_variants"),
    threads: 1
    resources:
        mem_mb=memory("choose_variants"),
        runtime=minutes("choose_variants"),
    conda:
        own_environment
    shell:
        JOB


rule result:
    """Choose the best design, prove its bounds and write its plan. A plan that fails the check is not written."""
    input:
        reads("result"),
    output:
        writes("result"),
    log:
        log_of("result"),
    params:
        job=stage_job("result"),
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
