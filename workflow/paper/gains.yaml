# The table of relative gains. With all three baud rates the defaults are FIX {87.5} and CAN {25, ..., 100} GHz.
results_dir: ../../results/paper/gains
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
    sweep: &strategies {load: &loads [0.2, 0.4, 0.6, 0.8, 1.0], spacing: [fix, can_random, can_opt, lp, cso]}
  single_more_candidates:
    spacing: can_opt
    spacing_ghz: [25, 37.5, 50, 62.5, 75, 87.5, 100]
    sweep: {load: *loads}
  flexible:
    baud_gbd: [16, 32, 64]
    sweep: *strategies
