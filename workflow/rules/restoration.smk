"""With restoration: rounds in which a plan is proposed, and its failures are restored side by side."""


checkpoint leave_room:
    """Propose the next design to restore, from what the earlier rounds' failures lacked, or end the rounds."""
    input:
        reads("leave_room"),
    output:
        writes("leave_room"),
    log:
        log_of("leave_room"),
    params:
        job=stage_job("leave_room"),
    threads: 1
    resources:
        mem_mb=memory("leave_room"),
        runtime=minutes("leave_room"),
    conda:
        own_environment
    shell:
        JOB


rule restore_failures:
    """Find what to light in each of a batch of failures."""
    input:
        reads("restore_failures"),
    output:
        writes("restore_failures"),
    log:
        log_of("restore_failures"),
    params:
        job=stage_job("restore_failures"),
    threads: 1
    resources:
        mem_mb=memory("restore_failures"),
        runtime=minutes("restore_failures"),
    conda:
        own_environment
    shell:
        JOB
