// These panels show what the plan gives each demand, what it needs at each node, and what a failure would take.
function demandPanel(overview, run) {
  const dots = records(run.demands), top = Math.max(0, most(run.demands.asked_gbps));
  const tip = ({ source, target, count, asked_gbps, capacity_gbps }) =>
    `${source} → ${target}${count > 1 ? ` and ${number(count - 1, 0)} more` : ""}: asks ${number(asked_gbps, 1)}, has ${number(capacity_gbps, 1)} Gb/s`;
  const xLabel = overview.least_cost ? "Demand, Gb/s" : "Demand at this throughput, Gb/s";
  return panel("Demand against capacity", "A dot for each pair, or for several alike. Those on the line have nothing to spare. A connection counts once, whatever its backup and regenerators.",
    html("div", { id: "demands" }, chart({ xs: [0, top], ys: [0, top, ...run.demands.capacity_gbps], xLabel, yLabel: "Capacity, Gb/s" }, (x, y) => [
      line([[x(0), y(0)], [x(top), y(top)]], "#999999", "5 4"),
      ...dots.map((each) => dot(x(each.asked_gbps), y(each.capacity_gbps), each.short ? FAILED : `${COLOURS[0]}99`, tip(each), 3)),
    ])),
    dots.some((each) => each.short) && legend([["served", COLOURS[0]], ["falls short", FAILED]]));
}

const byLightpath = (connections) => new Map(connections.flatMap((each) => [...each.working, ...each.backup].map((row) => [row, each])));

function servicePanel(run, draw) {
  const connectionOf = byLightpath(records(run.connections));
  const services = records(run.services);
  const title = (service) => `${service.name}: ${service.source} → ${service.target}, ${service.lightpaths.length ? rate(service.carried_gbps) : "unserved"}`;
  const button = (service) => drawButton(`Draw service ${service.name}`, service.name, () => draw(title(service), service.lightpaths.map((row) => connectionOf.get(row))));
  return panel("Services", "Choose a name to draw its connections on the map. The latency is one way, and of its longest path, backups included.",
    listing("services", services, [
      { title: "Name", value: (each) => each.name, cell: button },
      { title: "Demand", value: (each) => `${each.source} → ${each.target}` },
      numberColumn("Asked, Gb/s", "asked_gbps", 0), numberColumn("Carried, Gb/s", "carried_gbps", 0), numberColumn("Latency, ms", "latency_ms", 2),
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
  const column = (title, name) => ({ title, value: (rows) => total(rows, name), digits: 0 });
  return panel(`Transceivers by node${inYearText(run)}`, `${number(sum(all.map(ordered)), 0)} to order. Each sends one lightpath and receives one.`,
    listing("transceivers", [...byNode.values()], [
      { title: "Node", value: (rows) => rows[0].node },
      column("New", "transceivers"),
      total(all, "regenerator_transceivers") > 0 && column("New, in regenerators", "regenerator_transceivers"),
      total(all, "spare_transceivers") > 0 && column("Spare", "spare_transceivers"),
      run.hasLit && column("Lit", "lit_transceivers"),
      { title: "To order", value: (rows) => rows.filter(ordered).map((row) => `${when(row)}${ordered(row)} × ${device(row)}`).join("\n") },
    ], { pageRows: 10, filterBy: "node, transceiver or mode" }).element);
}

function failurePanel(run) {
  const rows = records(run.failures).filter((row) => !run.restoration || row.kind === "node"), harmful = rows.filter((row) => row.unserved_gbps > 0).length;
  const kinds = { cable: "cable", group: "risk group", node: "node" };
  return panel(`${run.restoration ? "Node failures, which restoration does not cover" : "Single failures"}${hasYears(run.summary) ? " in the last year" : ""}`,
    `${number(harmful, 0)} of ${number(rows.length, 0)} would leave demand unserved that the plan carries. Backups and a pair's spare capacity are used, and nothing is rerouted. `
      + (run.grooming ? "A flow is lost with any of its hops, or with a node at which it changes lightpaths. " : "")
      + `A failed node's own traffic is left out.${run.hasLit ? " So are lit channels with no mode or under their threshold." : ""}`,
    listing("failures", rows, [
      { title: "Failure", value: (row) => `${kinds[row.kind]} ${row.name}` },
      numberColumn("Demand unserved, Gb/s", "unserved_gbps", 1),
      { title: "Of all carried, %", value: (row) => (run.carried_gbps ? (100 * row.unserved_gbps) / run.carried_gbps : null), digits: 1 },
      numberColumn("Pairs short", "pairs", 0), numberColumn("Capacity lost, Gb/s", "lost_gbps", 1), numberColumn("Connections down", "connections", 0),
    ], { pageRows: 10, filterBy: "name or kind" }).element);
}
