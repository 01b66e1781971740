"""One step of the paper's loop. Runs that differ only in spacing share the first three rules' files."""


rule precalc:
    """The modes that this step's margin allows on each route."""
    input:
        reads("precalc"),
    output:
        writes("precalc"),
    log:
        log_of("precalc"),
    params:
        job=stage_job("precalc"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("precalc"),
        runtime=minutes("precalc"),
    conda:
        own_environment
    shell:
        JOB


rule max_throughput:
    """Choose lightpaths, and pack them."""
    input:
        reads("max_throughput"),
    output:
        writes("max_throughput"),
    log:
        log_of("max_throughput"),
    params:
        job=stage_job("max_throughput"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("max_throughput"),
        runtime=minutes("max_throughput"),
    conda:
        own_environment
    shell:
        JOB


rule remove_redundant:
    """The fewest lightpaths that keep the throughput."""
    input:
        reads("remove_redundant"),
    output:
        writes("remove_redundant"),
    log:
        log_of("remove_redundant"),
    params:
        job=stage_job("remove_redundant"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("remove_redundant"),
        runtime=minutes("remove_redundant"),
    conda:
        own_environment
    shell:
        JOB


rule spacing:
    """Move the carriers over the whole band."""
    input:
        reads("spacing"),
    output:
        writes("spacing"),
    log:
        log_of("spacing"),
    params:
        job=stage_job("spacing"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("spacing"),
        runtime=minutes("spacing"),
    conda:
        own_environment
    shell:
        JOB


checkpoint qot_check:
    """The exact SNR, which decides whether another step follows."""
    input:
        reads("qot_check"),
    output:
        writes("qot_check"),
    log:
        log_of("qot_check"),
    params:
        job=stage_job("qot_check"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("qot_check"),
        runtime=minutes("qot_check"),
    conda:
        own_environment
    shell:
        JOB
