# The spacing strategies. At 16 GBd the defaults are the paper's: FIX {37.5} and CAN {25, 37.5, 50} GHz.
results_dir: ../../results/paper/spacing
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
  nsfnet: &nsf
    network: nsfnet
    length_scale: 0.5
    sweep: &strategies {load: [0.2, 0.4, 0.6, 0.8, 1.0], spacing: [fix, can_random, can_opt, lp, cso]}
  cost239:
    sweep: *strategies
  nsfnet_fast:
    <<: *nsf
    provisioner: fast
    spacing: cso
    sweep: &loads {load: [0.2, 0.4, 0.6, 0.8, 1.0]}
  cost239_fast:
    provisioner: fast
    spacing: cso
    sweep: *loads
