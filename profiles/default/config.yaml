# Snakemake reads this beside the Snakefile. Without it the workflow gives the same results, less conveniently.
__use_yte__: true
__definitions__:
  - from importlib.util import find_spec

# Both outlive a kill, and would stop a plain rerun. JESM holds a lock that ends with the process, and each output
# appears whole or not at all.
nolock: true
ignore-incomplete: true
# A cache path names all that its file depends on, so the other triggers could only repeat work.
rerun-triggers: [mtime]
# Every job takes one thread, which leaves the ILP scheduler nothing to decide.
scheduler: greedy
# A clone that was never installed lacks the plugin.
?if find_spec("snakemake_logger_plugin_jesm"):
  logger: [jesm]
