# inputs → routes → ┌ precalc → max_throughput → remove_redundant → spacing → qot_check ┐ → refine → result → report
#                   └──────────── again with less margin, until the check fails ────────┘


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    localrule: True
    input:
        PROJECT.stamp,


include: "workflow/rules/prepare.smk"
include: "workflow/rules/loop.smk"
include: "workflow/rules/results.smk"


onsuccess:
    print_overview()
