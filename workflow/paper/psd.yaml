# Throughput against PSD at 20% load. A fibre with γ = 0 has no NLI.
results_dir: ../../results/paper/psd
cache_dir: ../../results/paper/cache

defaults:
  network: cost239
  physics: paper
  slots: 240
  baud_gbd: [16]
  routes: 10
  provisioner: heuristic
  spacing: lp
  margin: just_enough
  load: 0.2

scenarios:
  strategies:
    sweep: {psd_uw_per_ghz: &psds [5, 10, 15, 20, 25, 30], spacing: [fix, can_random, can_opt, lp, cso]}
  no_nli:
    gamma_per_w_km: 0
    spacing: none
    sweep: {psd_uw_per_ghz: *psds, provisioner: [heuristic, fast]}
