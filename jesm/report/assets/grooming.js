// These panels show what grooming saves, where traffic changes lightpaths, how full each connection is, and each demand's flow paths.
// A flow's `stops` are its two ends and the grooming nodes between them.
const grooms = ({ settings }) => settings.max_transits > 0 && settings.grooming !== "none" && settings.grooming.length > 0;

function groomingCard(overview, summary) {
  const { direct_cost: cost, direct_throughput_gbps: gbps } = summary, more = summary.throughput_gbps - gbps;
  if (cost == null) return card("Grooming", "–", "no plan was found with direct lightpaths");
  if (!overview.least_cost) return card("Grooming", `${more < 0 ? "" : "+"}${percent((100 * more) / gbps)}`, `over ${tbps(gbps)} on direct lightpaths`);
  if (more > 1e-5) return card("Grooming", `+${rate(more)}`, `served, over direct lightpaths, which cost ${money(cost)}`);
  if (restores(summary)) return card("Direct cost", money(cost), "of a plan with no grooming and no restoration");
  return card("Grooming saves", percent(cost ? 100 * (1 - summary.cost / cost) : 0), `against ${money(cost)} on direct lightpaths`);
}

function flowsByDemand({ traffic }) {
  const found = new Map();
  for (const flow of traffic.grooming ? records(traffic.grooming.flows) : []) found.set(flow.demand, [...(found.get(flow.demand) ?? []), flow]);
  return found;
}

const flowLines = ({ nodes }, flows) =>
  flows.map(({ gbps, stops }) => `${rate(gbps)} ${stops.length > 2 ? `through ${stops.slice(1, -1).map((n) => nodes.name[n]).join(", ")}` : "direct"}`);
const flowMarks = (run, flows) => ({ lines: flowLines(run, flows), stops: [...new Set(flows.flatMap(({ stops }) => stops.slice(1, -1)))] });

function flowPanel(run, draw) {
  const connectionOf = byLightpath(records(run.connections)), rows = [...flowsByDemand(run).values()];
  const title = ([{ demand }]) => demandTitle(run.demand_keys[demand]);
  const drawButton = drawButtons(rows, (flows) => `the flow paths of ${title(flows)}`, (flows) =>
    draw(title(flows), flows.flatMap(({ lightpaths }) => lightpaths.map((row) => connectionOf.get(row))), flowMarks(run, flows)));
  return panel(`Flows${trafficYearText(run)}`, "Choose a demand to draw the connections that it uses on the map.",
    listing("flows", rows, [
      { title: "Demand", value: title, cell: (flows) => drawButton(flows, title(flows)), wrap: true },
      { title: "Gb/s", value: (flows) => sum(flows.map((flow) => flow.gbps)), digits: 1 },
      { title: "Flow paths", value: (flows) => flowLines(run, flows).join("\n"), wrap: true },
    ], { pageRows: 10, filterBy: "name or node" }).element);
}

function fillPanel(run, draw) {
  const connectionOf = byLightpath(records(run.connections)), rows = run.traffic.grooming.fill.map((row) => ({ ...connectionOf.get(row.lightpath), ...row }));
  const title = (row) => row.ends.join(row.two_way ? " ↔ " : " → "), full = (own) => (100 * sum(own.map((row) => row.load_gbps))) / sum(own.map((row) => row.rate_gbps));
  const names = (row) => row.demands.map((demand) => run.demand_keys[demand]).map(([source, target, name]) => name || `${source} → ${target}`);
  const drawButton = drawButtons(rows, (row) => `the route of connection ${row.number}`, (row) => draw(title(row), [row]));
  const twoWay = rows.some((row) => row.two_way) ? " A two-way connection has the load of its fuller direction." : "";
  return panel(`How full the connections are${trafficYearText(run)}`, `They are ${percent(full(rows))} full in all. Between two nodes, the flows fill one connection after the other.${twoWay}`,
    listing("fill", rows, [
      { title: "Connection", value: (row) => row.number, digits: 0 },
      { title: "Ends", value: title, cell: (row) => drawButton(row, title(row)) },
      numberColumn("Load, Gb/s", "load_gbps", 1), numberColumn("Rate, Gb/s", "rate_gbps", 0),
      { title: "Full, %", value: (row) => full([row]), digits: 0 },
      { title: "May carry", value: (row) => names(row).join(", "), wrap: true },
    ], { pageRows: 10, filterBy: "node or service" }).element);
}

function transitPanel(run) {
  return panel(`Transit by node${trafficYearText(run)}`, "This is the traffic that leaves one lightpath here and enters another, at a router or an OTN switch.",
    listing("transit", run.traffic.grooming.transit, [
      { title: "Node", value: ([node]) => node },
      { title: "Transit, Gb/s", value: ([, gbps]) => gbps, digits: 1 },
    ], { pageRows: 10, filterBy: "node" }).element);
}

function groomingPanels(run, draw) {
  const { grooming } = run.traffic;
  return grooming?.flows.gbps.length ? [flowPanel(run, draw), fillPanel(run, draw), grooming.transit.length > 0 && transitPanel(run)] : [];
}
