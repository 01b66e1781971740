# Snakemake applies this by itself, and looks for it only here, beside the Snakefile.
#
# Its own lock and its marks on unfinished files outlive a kill, and would stop a plain rerun. Neither is needed:
# JESM holds a lock that ends with the process, and each output appears whole or not at all.
nolock: true
ignore-incomplete: true
# A cache path names all that its file depends on, so the other triggers could only repeat work.
rerun-triggers: [mtime]
# Every job takes one thread, which leaves the ILP scheduler nothing to decide.
scheduler: greedy
