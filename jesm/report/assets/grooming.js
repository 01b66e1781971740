// These panels show what grooming saves, where traffic changes lightpaths, how full each connection is, and each demand's flow paths.
// A flow's `stops` are its two ends and the grooming nodes between them.
const grooms = ({ settings }) => settings.max_transits > 0 && settings.grooming !== "none" && settings.grooming.length > 0;
const lastYearText = ({ summary }) => (hasYears(summary) ? " in the last year" : "");

function groomingCard(overview, summary) {
  const { direct_cost: cost, direct_throughput_gbps: gbps } = summary, more = summary.throughput_gbps - gbps;
  if (cost == null) return card("Grooming", "–", "no plan was found with direct lightpaths");
  if (!overview.least_cost) return card("Grooming", `${more < 0 ? "" : "+"}${percent((100 * more) / gbps)}`, `over ${tbps(gbps)} on direct lightpaths`);
  if (more > 1e-5) return card("Grooming", `+${rate(more)}`, `served, over direct lightpaths, which cost ${money(cost)}`);
  if (restores(summary)) return card("Direct cost", money(cost), "of a plan with no grooming and no restoration");
  return card("Grooming saves", percent(cost ? 100 * (1 - summary.cost / cost) : 0), `against ${money(cost)} on direct lightpaths`);
}

function drawButton(label, text, onClick) {
  const element = html("button", { "aria-label": label }, text);
  element.onclick = onClick;
  return element;
}

function flowPanel(run, draw) {
  const connections = records(run.connections), connectionOf = byLightpath(connections), between = new Map(), byDemand = new Map();
  for (const each of connections) between.set(JSON.stringify(each.ends), [...(between.get(JSON.stringify(each.ends)) ?? []), each]);
  for (const flow of records(run.grooming.flows)) {
    if (!byDemand.has(flow.demand)) byDemand.set(flow.demand, []);
    byDemand.get(flow.demand).push({ ...flow, stops: flow.stops.map((n) => run.nodes.name[n]) });
  }
  const title = ([{ stops, name }]) => demandTitle([stops[0], stops.at(-1), name]);
  const flowPaths = (flows) => flows.map(({ gbps, stops }) => `${rate(gbps)} ${stops.length > 2 ? `through ${stops.slice(1, -1).join(", ")}` : "direct"}`);
  const connectionsUsed = ({ lightpaths, stops }) =>
    lightpaths?.map((row) => connectionOf.get(row)) ?? stops.slice(1).flatMap((stop, place) => between.get(JSON.stringify([stops[place], stop])) ?? []);
  const show = (flows) => draw(`${title(flows)}: ${flowPaths(flows).join("; ")}`, flows.flatMap(connectionsUsed));
  return panel(`Flows${lastYearText(run)}`, "Choose a demand to draw the connections that it uses on the map.",
    listing("flows", [...byDemand.values()], [
      { title: "Demand", value: title, cell: (flows) => drawButton(`Draw the flow paths of ${title(flows)}`, title(flows), () => show(flows)) },
      { title: "Gb/s", value: (flows) => sum(flows.map((flow) => flow.gbps)), digits: 1 },
      { title: "Flow paths", value: (flows) => flowPaths(flows).join("\n") },
    ], { pageRows: 10, filterBy: "name or node" }).element);
}

function fillPanel(run, draw) {
  const connectionOf = byLightpath(records(run.connections));
  const rows = records(run.grooming.fill).map(({ lightpath, load_gbps }) => ({ ...connectionOf.get(lightpath), load_gbps }));
  const title = (row) => row.ends.join(" → "), full = (own) => (100 * sum(own.map((row) => row.load_gbps))) / sum(own.map((row) => row.rate_gbps));
  return panel(`How full the connections are${lastYearText(run)}`, `${percent(full(rows))} in all. Between two nodes, the flows fill one after the other.`,
    listing("fill", rows, [
      { title: "Connection", value: (row) => row.number, digits: 0 },
      { title: "Ends", value: title, cell: (row) => drawButton(`Draw connection ${row.number}`, title(row), () => draw(title(row), [row])) },
      { title: "Load, Gb/s", value: (row) => row.load_gbps, digits: 1 },
      { title: "Rate, Gb/s", value: (row) => row.rate_gbps, digits: 0 },
      { title: "Full, %", value: (row) => full([row]), digits: 0 },
    ], { pageRows: 10, filterBy: "node" }).element);
}

function transitPanel(run) {
  return panel(`Transit by node${lastYearText(run)}`, "The traffic that leaves one lightpath here and enters another, at a router or an OTN switch.",
    listing("transit", run.grooming.transit, [
      { title: "Node", value: ([node]) => node },
      { title: "Transit, Gb/s", value: ([, gbps]) => gbps, digits: 1 },
    ], { pageRows: 10, filterBy: "node" }).element);
}

function groomingPanels(run, draw) {
  if (!run.grooming?.flows.gbps.length) return [];
  return [flowPanel(run, draw), grid(fillPanel(run, draw), run.grooming.transit.length > 0 && transitPanel(run))];
}
