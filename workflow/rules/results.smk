"""After the loop: refine its best step, verify the plan, and publish."""


def loop_steps(stage, wildcards):
    """Asking for a checkpoint that has not run is what starts the next step. Each run walks its own loop."""
    task = PROJECT.by_key[stage, wildcards.key]
    steps = PROJECT.steps(task, lambda key, step: checkpoints.qot_check.get(key=key, step=step).output[0])
    return task, steps, PROJECT.step_to_refine(task, steps)


def result_inputs(wildcards):
    task, steps, start = loop_steps("result", wildcards)
    return steps + [at("refine", "refined.parquet", task.keys["refine"])] * bool(start)


rule refine:
    """A margin, and perhaps a power, for each lightpath."""
    input:
        *case("refine"),
        lambda wildcards: loop_steps("refine", wildcards)[2],
    output:
        at("refine", "refined.parquet"),
    log:
        at("refine", "refine.log"),
    benchmark:
        at("refine", "refine.tsv")
    params:
        job=job("refine"),
    threads: 1
    resources:
        mem_mb=memory("refine"),
        runtime=minutes("refine"),
    shell:
        JOB


rule result:
    """The run's plan, with its bounds. A plan that fails the check is not written."""
    input:
        *case("result"),
        result_inputs,
    output:
        at("result", "summary.json"),
    log:
        at("result", "result.log"),
    benchmark:
        at("result", "result.tsv")
    params:
        job=job("result"),
    threads: 1
    resources:
        mem_mb=memory("result"),
        runtime=minutes("result"),
    shell:
        JOB


RESULTS = sorted({at("result", "summary.json", run["key"]) for run in PROJECT.listing})


rule report:
    """The summary table and the report, over all runs."""
    localrule: True
    input:
        RESULTS,
    output:
        report(at("report", "report.html", PROJECT.report_key), category="Results", labels={"file": "report"}),
    log:
        at("report", "report.log", PROJECT.report_key),
    shell:
        "{PYTHON:q} {rule} null 0 {log:q} {output:q}"


rule publish:
    """Copy the results to their stable names."""
    localrule: True
    input:
        rules.report.output[0],
        RESULTS,
    output:
        PROJECT.stamp,
    log:
        at("report", "publish.log", PROJECT.report_key),
    params:
        job=lambda wildcards: json.dumps({"results_dir": str(PROJECT.config.results_dir)}),
    shell:
        "{PYTHON:q} {rule} {params.job:q} 0 {log:q} {output:q} {input[0]:q}"
