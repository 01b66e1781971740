# Each baud rate alone, and all three under each policy.
results_dir: ../../results/paper/baud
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
  single:
    sweep: {load: &loads [0.2, 0.4, 0.6, 0.8, 1.0], baud_gbd: [[16], [32], [64]]}
  flexible:
    baud_gbd: [16, 32, 64]
    sweep: {load: *loads, baud_policy: [low_first, random, high_first]}
  fast:
    baud_gbd: [16, 32, 64]
    provisioner: fast
    spacing: cso
    sweep: {load: *loads}
