// These panels show what the plan gives each demand, and what it needs at each node.
function demandPanel(overview, run) {
  const dots = records(run.traffic.dots), top = Math.max(0, most(run.traffic.dots.asked_gbps)), isGroomed = Boolean(run.traffic.grooming);
  const tip = ({ source, target, count, asked_gbps, capacity_gbps }) =>
    `${source} → ${target}${count > 1 ? ` and ${number(count - 1, 0)} more` : ""}: ${isGroomed ? "carries" : "asks"} ${number(asked_gbps, 1)}, has ${number(capacity_gbps, 1)} Gb/s`;
  const xLabel = isGroomed ? "Load, Gb/s" : overview.least_cost ? "Demand, Gb/s" : "Demand at this throughput, Gb/s";
  const each = isGroomed ? "two nodes that connections join, with all the flows between them" : "a demand";
  return panel(`Demand against capacity${trafficYearText(run)}`,
    `Each dot is ${each}, or several that are alike. Those on the line have nothing to spare. A connection counts once, whatever its backup and regenerators.`,
    html("div", { id: "demands" }, chart({ xs: [0, top], ys: [0, top, ...run.traffic.dots.capacity_gbps], xLabel, yLabel: "Capacity, Gb/s" }, (x, y) => [
      line([[x(0), y(0)], [x(top), y(top)]], "#999999", "5 4"),
      ...dots.map((each) => dot(x(each.asked_gbps), y(each.capacity_gbps), each.short ? FAILED : `${COLOURS[0]}99`, tip(each), 3)),
    ])),
    dots.some((each) => each.short) && legend([["served", COLOURS[0]], ["falls short", FAILED]]));
}

const byLightpath = (connections) => new Map(connections.flatMap((each) => [...each.working, ...each.backup].map((row) => [row, each])));

function servicePanel(run, draw) {
  const connectionOf = byLightpath(records(run.connections));
  const services = records(run.traffic.services), flows = flowsByDemand(run);
  const title = (service) => `${service.name}: ${service.source} → ${service.target}, ${service.lightpaths.length ? rate(service.carried_gbps) : "not carried"}`;
  const drawButton = drawButtons(services, (service) => `service ${service.name}`, (service) =>
    draw(title(service), service.lightpaths.map((row) => connectionOf.get(row)), flowMarks(run, flows.get(service.demand) ?? [])));
  return panel(`Services${trafficYearText(run)}`, "Choose a name to draw its connections on the map. The latency is one way, and of its longest path, backups included.",
    listing("services", services, [
      { title: "Name", value: (each) => each.name, cell: (each) => drawButton(each, each.name) },
      { title: "Demand", value: (each) => `${each.source} → ${each.target}` },
      rateColumn("Asked, Gb/s", "asked_gbps"), rateColumn("Carried, Gb/s", "carried_gbps"), numberColumn("Latency, ms", "latency_ms", 2),
      services.some((each) => each.rules) && { title: "Rules", value: (each) => each.rules, wrap: true },
    ], { pageRows: 10, filterBy: "name, node or rule", alwaysFilter: true, rowClass: (each) => (each.carried_gbps < each.asked_gbps ? "bad" : "") }).element);
}

function transceiverPanel(run) {
  const byNode = new Map(), all = run.orders;
  for (const row of all) byNode.set(row.node, [...(byNode.get(row.node) ?? []), row]);
  const total = (rows, name) => sum(rows.map((row) => row[name])), ordered = (row) => row.transceivers + row.regenerator_transceivers + row.spare_transceivers;
  const band = (row) => (run.band.parts.length > 1 ? `, band ${row.band}` : "");
  const device = (row) => (row.transceiver === row.mode ? row.mode : `${row.transceiver}, as ${row.mode}`) + band(row);
  const when = (row) => (hasYears(run.summary) && run.year == null ? `year ${row.year}: ` : "");
  const line = (row, count, use = "") => (count ? [`${when(row)}${count} × ${device(row)}${use}`] : []);
  const lines = (row) => [...line(row, row.transceivers + row.regenerator_transceivers), ...line(row, row.spare_transceivers, " (spare)")];
  const column = (title, name) => ({ title, value: (rows) => total(rows, name), digits: 0 });
  return panel(`Transceivers by node${inYearText(run)}`, `The order list has ${counted(sum(all.map(ordered)), "transceiver")}. Each sends one lightpath and receives one.`,
    listing("transceivers", [...byNode.values()], [
      { title: "Node", value: (rows) => rows[0].node },
      column("New", "transceivers"),
      total(all, "regenerator_transceivers") > 0 && column("New, in regenerators", "regenerator_transceivers"),
      total(all, "spare_transceivers") > 0 && column("Spare", "spare_transceivers"),
      run.hasLit && column("Lit", "lit_transceivers"),
      { title: "To order", value: (rows) => rows.flatMap(lines).join("\n"), wrap: true },
    ], { pageRows: 10, filterBy: "node, transceiver or mode" }).element);
}
