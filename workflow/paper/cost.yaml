# Extra lightpaths against extra throughput.
results_dir: ../../results/paper/cost
cache_dir: ../../results/paper/cache

defaults:
  network: cost239
  physics: paper
  slots: 240
  baud_gbd: [16]
  psd_uw_per_ghz: 25
  routes: 10
  provisioner: heuristic
  spacing: lp
  margin: just_enough

scenarios:
  cost239:
    sweep: &loads {load: [0.2, 0.4, 0.6, 0.8, 1.0]}
  fast:
    provisioner: fast
    spacing: cso
    sweep: *loads
