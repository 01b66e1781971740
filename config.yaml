# The paper's method on two of its networks. docs/settings.md lists every setting.
results_dir: results

defaults:
  physics: paper
  baud_gbd: [16]
  psd_uw_per_ghz: 25

scenarios:
  ring4:
    network: ring4
    slots: 60
    load: 0.2
  cost239:
    network: cost239
    slots: 240
    sweep:
      load: [0.2, 1.0]
