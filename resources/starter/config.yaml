# Plan with `jesm run`, then open results/report.html.
# `jesm inspect links.csv` shows what JESM reads from a file, and `jesm settings` lists every setting.
results_dir: results        # paths are relative to this file

defaults:                   # these apply to every scenario
  network: links.csv        # or XLSX, GNPy, SNDlib, GML, GraphML, node-link JSON
  traffic: traffic.csv      # in Gb/s; a row may have a name, via, avoid, max_latency_ms and disjoint_from
  modes: openroadm          # real transceivers, each costing 1; or modes.csv, with yours and their prices
  objective: cost           # meet the demands at least cost; or throughput, to fill the network
  two_way: true             # each row is a circuit that takes its Gb/s in both directions
  design_margin_db: 1       # held back on every lightpath, for ageing and drift
  filter_edge_ghz: 10.5     # of the ROADMs' switches, for filter narrowing
  # grid_ghz: 100           # a fixed grid
  # grooming: any           # small demands share lightpaths
  # restoration: link       # survive any one cut, by sending its traffic another way
  # protection: link        # or by a backup for each connection
  # regenerators: any
  # power: per_lightpath    # optimise launch powers too
  # bands: [C, L]

scenarios:
  forecast:
    lit: lit.csv            # the channels that are in service today. Their readings correct the model.
    retune: mode            # they may take faster modes, where that saves a purchase
    years: 5                # or a traffic table with a column for each year
    growth: 0.25
  replan:                   # two years on, the forecast has changed
    builds_on: forecast
    lit_year: 2             # what was lit by then stays as it is
    gbps_per_unit: 2        # twice the traffic; or another traffic file
    years: 3
    growth: 0.1
  expansion:                # ten years of fast growth, which the cables cannot hold as they are
    prices: prices.csv      # its prices are illustrative; with it, the cost is the whole bill
    expansion: [fibres]     # JESM chooses which fibre pairs to add, and when
    years: 10
    growth: 0.35
  # what_if:
  #   sweep: {design_margin_db: [0, 1, 2], protection: [none, link]}   # every combination is a run
