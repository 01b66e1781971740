"""One step of the paper's loop. Runs that differ only in spacing share the first three rules' files."""


rule precalc:
    """The modes that this step's margin allows on each route."""
    input:
        *case("provisioning"),
    output:
        at("provisioning", "{step}/candidates.parquet"),
    log:
        at("provisioning", "{step}/precalc.log"),
    benchmark:
        at("provisioning", "{step}/precalc.tsv")
    params:
        job=job("provisioning"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("provisioning"),
        runtime=minutes("provisioning"),
    shell:
        STEP_JOB


rule max_throughput:
    """Choose lightpaths, and pack them."""
    input:
        *case("provisioning"),
        at("provisioning", "{step}/candidates.parquet"),
    output:
        at("provisioning", "{step}/packed.parquet"),
    log:
        at("provisioning", "{step}/max_throughput.log"),
    benchmark:
        at("provisioning", "{step}/max_throughput.tsv")
    params:
        job=job("provisioning"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("provisioning"),
        runtime=minutes("provisioning"),
    shell:
        STEP_JOB


rule remove_redundant:
    """The fewest lightpaths that keep the throughput."""
    input:
        *case("provisioning"),
        at("provisioning", "{step}/candidates.parquet"),
        at("provisioning", "{step}/packed.parquet"),
    output:
        at("provisioning", "{step}/reduced.parquet"),
    log:
        at("provisioning", "{step}/remove_redundant.log"),
    benchmark:
        at("provisioning", "{step}/remove_redundant.tsv")
    params:
        job=job("provisioning"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("provisioning"),
        runtime=minutes("provisioning"),
    shell:
        STEP_JOB


rule spacing:
    """Move the carriers over the whole band."""
    input:
        *case("spacing"),
        upstream("spacing", "provisioning", "{step}/reduced.parquet"),
    output:
        at("spacing", "{step}/spaced.parquet"),
    log:
        at("spacing", "{step}/spacing.log"),
    benchmark:
        at("spacing", "{step}/spacing.tsv")
    params:
        job=job("spacing"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("spacing"),
        runtime=minutes("spacing"),
    shell:
        STEP_JOB


checkpoint qot_check:
    """The exact SNR, which decides whether another step follows."""
    input:
        *case("spacing"),
        at("spacing", "{step}/spaced.parquet"),
    output:
        at("spacing", "{step}/checked.parquet"),
    log:
        at("spacing", "{step}/qot_check.log"),
    benchmark:
        at("spacing", "{step}/qot_check.tsv")
    params:
        job=job("spacing"),
    group:
        "step"
    threads: 1
    resources:
        mem_mb=memory("spacing"),
        runtime=minutes("spacing"),
    shell:
        STEP_JOB
