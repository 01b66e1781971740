# The four-node ring over load. The paper solves its ILPs to a gap of 5%.
results_dir: ../../results/paper/ring
cache_dir: ../../results/paper/cache

defaults:
  network: ring4
  physics: paper
  slots: 60
  baud_gbd: [16]
  psd_uw_per_ghz: 25
  routes: 10
  provisioner: heuristic
  spacing: lp
  margin: just_enough

scenarios:
  ilp:
    provisioner: ilp
    mip_gap: 0.05
    sweep: &loads {load: [0.2, 0.4, 0.6, 0.8, 1.0], margin: [excessive, just_enough]}
  heuristic:
    sweep: *loads
  fast:
    provisioner: fast
    spacing: cso
    sweep: *loads
