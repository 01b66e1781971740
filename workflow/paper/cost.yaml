# Extra lightpaths against extra throughput.
results_dir: ../../results/paper/cost
cache_dir: ../../results/paper/cache

defaults:
  network: cost239
  physics: paper
  slots: 240
  baud_gbd: [16]
  psd_uw_per_ghz: 25
  provisioner: heuristic
  margin: just_enough

scenarios:
  cost239:
    sweep: {load: [0.2, 0.4, 0.6, 0.8, 1.0], provisioner: [heuristic, fast]}
