# inputs → routes → ┌ precalc → max_throughput → remove_redundant → spacing → qot_check ┐ → refine → plan_years → result
#                   └──────────── again with less margin, until the check fails ────────┘
# With grooming, inputs → groom starts a second such run, for the traffic between grooming nodes, and
# assign_flows puts the demands on the lightpaths of each. The result takes the better.
# With restoration, rounds of leave_room → restore_failures come before the result. A round's failures run side by side.
# With expansion or retune, choose_variants proposes more fibres or faster lit channels, and all this is repeated for each.


include: "workflow/rules/common.smk"


rule all:
    """Every scenario. Each is also a target under its own name."""
    localrule: True
    input:
        published(*PROJECT.scenarios),


include: "workflow/rules/prepare.smk"
include: "workflow/rules/loop.smk"
include: "workflow/rules/restoration.smk"
include: "workflow/rules/results.smk"
