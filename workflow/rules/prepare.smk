"""What depends on neither load nor margin."""


rule inputs:
    """Store the network, traffic and modes as they were read."""
    localrule: True
    output:
        at("inputs", "inputs/notes.json"),
    log:
        at("inputs", "inputs.log"),
    benchmark:
        at("inputs", "inputs.tsv")
    params:
        job=job("inputs"),
    threads: 1
    resources:
        mem_mb=memory("inputs"),
        runtime=minutes("inputs"),
    shell:
        JOB


rule routes:
    """The K shortest routes of each pair."""
    input:
        upstream("routes", "inputs", "inputs/notes.json"),
    output:
        at("routes", "routes.parquet"),
    log:
        at("routes", "routes.log"),
    benchmark:
        at("routes", "routes.tsv")
    params:
        job=job("routes"),
    threads: 1
    resources:
        mem_mb=memory("routes"),
        runtime=minutes("routes"),
    shell:
        JOB
