# Plan with `jesm run`, then open results/report.html.
# `jesm inspect links.csv` shows what JESM reads from a file, and `jesm settings` lists every setting.
results_dir: results        # paths are relative to this file

defaults:                   # these apply to every scenario
  network: links.csv        # or XLSX, GNPy, SNDlib, GML, GraphML, node-link JSON
  traffic: uniform          # or traffic.csv, once it names your nodes; only the ratios matter
  slots: 384                # 4.8 THz in 12.5 GHz slots
  design_margin_db: 1       # held back on every lightpath, for ageing and model error
  # modes: modes.csv        # your transceivers; without this, the paper's idealised modes
  # bidirectional: true     # both directions share route and slots
  # power: per_lightpath    # optimise launch powers too
  # blocked_thz: [[193.0, 193.2]]

scenarios:
  demo:
    sweep:                  # every combination is a run
      load: [0.3, 1.0]      # the share of the band that lightpaths may fill
