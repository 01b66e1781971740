"""Before the loop."""


rule inputs:
    """Store the inputs as they were read, with the channels of the plan that the run builds on."""
    localrule: True
    input:
        unpack(lambda wildcards: PROJECT.base_plan(task_of("inputs", wildcards))),
    output:
        PROJECT.stored_inputs(),
    log:
        at("inputs", "inputs.log"),
    params:
        job=inputs_job,
    threads: 1
    resources:
        mem_mb=memory("inputs"),
        runtime=minutes("inputs"),
    conda:
        own_environment
    shell:
        JOB


rule groom:
    """With grooming, choose the flow paths and so the traffic on each hop. The rules below then plan that too."""
    input:
        reads("groom"),
    output:
        writes("groom"),
    log:
        log_of("groom"),
    params:
        job=stage_job("groom"),
    threads: 1
    resources:
        mem_mb=memory("groom"),
        runtime=minutes("groom"),
    conda:
        own_environment
    shell:
        JOB


rule routes:
    """The routes of each pair."""
    input:
        reads("routes"),
    output:
        writes("routes"),
    log:
        log_of("routes"),
    params:
        job=stage_job("routes"),
    threads: 1
    resources:
        mem_mb=memory("routes"),
        runtime=minutes("routes"),
    conda:
        own_environment
    shell:
        JOB
