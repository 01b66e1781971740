"""With restoration: rounds in which a plan is proposed, and its failures are restored side by side."""


checkpoint leave_room:
    """The next plan to restore, from what the earlier rounds' failures lacked; or the end of the rounds."""
    input:
        unpack(lambda wildcards: after_runs("leave_room", wildcards, int(wildcards.round))),
    output:
        PROJECT.proposal(),
    log:
        at("restoration", "{round}/leave_room.log"),
    params:
        job=restoration_job,
    threads: 1
    resources:
        mem_mb=memory("leave_room"),
        runtime=minutes("leave_room"),
    conda:
        own_environment
    shell:
        JOB


rule restore_failures:
    """What to light in each of a batch of failures."""
    input:
        inputs=lambda wildcards: PROJECT.stored_inputs(task_of("restore_failures", wildcards).keys["inputs"]),
        proposal=PROJECT.proposal(),
    output:
        PROJECT.findings(),
    log:
        at("restoration", "{round}/{batch}/restore_failures.log"),
    params:
        job=restoration_job,
    threads: 1
    resources:
        mem_mb=memory("restore_failures"),
        runtime=minutes("restore_failures"),
    conda:
        own_environment
    shell:
        JOB
