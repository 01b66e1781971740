# The 600 km example: 30 lightpaths one way, in 60 of 320 slots.
results_dir: ../../results/paper/example
cache_dir: ../../results/paper/cache

defaults:
  network: line600.csv
  physics: paper
  slots: 320
  baud_gbd: [16]
  psd_uw_per_ghz: 15.03
  routes: 10
  provisioner: heuristic
  spacing: lp
  margin: just_enough
  traffic: one_way.csv
  load: 0.1875

scenarios:
  packed: {margin: excessive, spacing: none}
  spread: {margin: excessive}
  just_enough: {}
  grid: {spacing: fix, spacing_ghz: 125}
