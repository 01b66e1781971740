// Puts the page together: the sweeps once, and whichever run is chosen.
const readJson = (id) => JSON.parse(document.getElementById(id).textContent);
const RUNS = readJson("overview");
const list = (items) => html("ul", {}, items.map((item) => html("li", {}, item)));
const tbps = (gbps) => `${number(gbps / 1000)} Tb/s`;
const settingText = ([name, value]) => `${name} = ${typeof value === "string" ? value : JSON.stringify(value)}`;

function sweepPanel(scenario, runs, key, label) {
  const values = (index) => runs.map((run) => run.swept[index][1]);
  const numeric = runs[0].swept.map((_, index) => index).filter((index) => values(index).every((value) => typeof value === "number"));
  const axis = numeric.sort((a, b) => new Set(values(b)).size - new Set(values(a)).size)[0], title = `${scenario}: ${label}`;
  if (axis == null)
    return panel(title, "", bars(runs.map((run) => [run.swept.map(settingText).join(", "), run[key], run.reason ? "infeasible" : number(run[key])])));
  const series = new Map(), shown = runs.filter((run) => run[key] != null), along = (run) => run.swept[axis][1];
  for (const run of shown.sort((a, b) => along(a) - along(b))) {
    const name = run.swept.filter((_, index) => index !== axis).map(settingText).join(", ");
    series.set(name, [...(series.get(name) ?? []), run]);
  }
  const colour = (index) => (series.size > COLOURS.length ? shade(index / (series.size - 1)) : COLOURS[index]);
  return panel(title, shown.length < runs.length ? "Runs with no figure are left out." : "",
    chart({ xs: values(axis), ys: [0, ...shown.map((run) => run[key])], xLabel: runs[0].swept[axis][0], yLabel: label }, (x, y) =>
      [...series.values()].flatMap((points, index) => [
        line(points.map((run) => [x(along(run)), y(run[key])]), colour(index), ["", "6 3", "2 3"][index % 3]),
        ...points.map((run) => dot(x(along(run)), y(run[key]), colour(index), `${run.name}: ${number(run[key])}`)),
      ])),
    series.size > 1 && legend([...series.keys()].map((name, index) => [name, colour(index)])));
}

function cards(overview, summary) {
  const card = (value, text, hint) => html("section", {}, text, html("b", {}, value), html("span", { class: "hint" }, hint));
  return html("div", { class: "cards" },
    card(tbps(summary.throughput_gbps), "Throughput", `on ${number(summary.lightpaths, 0)} verified lightpaths`),
    overview.gain == null ? card("–", "Gain", "no plan exists with the worst-case margin")
      : card(`+${number(overview.gain, 1)}%`, "Gain", `over ${tbps(summary.excessive_throughput_gbps)} with the worst-case margin`),
    card(`${number(overview.gap, 1)}%`, "Below the bound", `of ${tbps(summary.bound_gbps)}; no plan can pass ${tbps(summary.ceiling_gbps)}`),
    card(`${number(summary.min_q_db)} dB`, "Least Q", "SNR above the mode's threshold"));
}

function loopPanel({ steps, summary }) {
  const carried = steps.throughput_gbps.map((gbps) => gbps / 1000), plan = summary.throughput_gbps / 1000, failing = steps.passed.indexOf(0);
  const tip = (step) => `Step ${step}: margin ${number(steps.margin_db[step])} dB, ${number(carried[step])} Tb/s, least Q ${number(steps.min_q_db[step])} dB`;
  return panel("The margin loop", failing < 0 ? "No step failed." : `It ended at the first failure. ${tip(failing)}.`,
    chart({ xs: [0, Math.max(1, carried.length - 1)], ys: [...carried, plan], xLabel: "Step (the margin falls)", yLabel: "Throughput, Tb/s", whole: true }, (x, y) => [
      line([[x(0), y(plan)], [x(x.ticks.at(-1)), y(plan)]], COLOURS[2], "5 4"),
      line(carried.map((value, step) => [x(step), y(value)]), COLOURS[0]),
      ...carried.map((value, step) => dot(x(step), y(value), steps.passed[step] ? COLOURS[0] : FAILED, tip(step), steps.passed[step] ? 4 : 7)),
    ]),
    legend([["passed", COLOURS[0]], ["failed", FAILED], ["the final plan", COLOURS[2]]]));
}

function qPanel({ lightpaths: { q_db } }) {
  const width = Math.max(most(q_db), 0.3) / 30, counts = Array(30).fill(0);
  for (const q of q_db) counts[Math.min(29, Math.max(0, Math.floor(q / width)))] += 1;
  return panel("Spread of Q", "What each lightpath has left over its threshold.",
    chart({ xs: [0, 30 * width], ys: [0, most(counts)], xLabel: "Q, dB", yLabel: "Lightpaths" }, (x, y) =>
      counts.map((count, bin) => svg("rect", { x: x(bin * width), y: y(count), width: (x(width) - x(0)) * 0.9, height: y(0) - y(count), fill: COLOURS[0] }))));
}

function modePanel({ modes, lightpaths }) {
  const counts = modes.map(() => 0);
  for (const mode of lightpaths.mode) counts[mode] += 1;
  return panel("Mode mix", "", bars(modes.map((mode, index) => [`${mode.mode}, ${mode.bitrate_gbps} Gb/s`, counts[index], number(counts[index], 0)])));
}

function demandPanel({ traffic, lightpaths, links, nodes, modes, summary }) {
  const key = (a, b) => JSON.stringify([nodes.name[a], nodes.name[b]]), capacity = new Map();
  lightpaths.links.forEach((route, p) => {
    const pair = key(links.source[route[0]], links.target[route.at(-1)]);
    capacity.set(pair, (capacity.get(pair) ?? 0) + modes[lightpaths.mode[p]].bitrate_gbps);
  });
  const dropped = new Set(summary.dropped_pairs.map((pair) => JSON.stringify(pair)));
  const pairs = traffic.demand.map((demand, row) => [key(traffic.source[row], traffic.target[row]), demand]).filter(([pair]) => !dropped.has(pair));
  const factor = summary.throughput_gbps / pairs.reduce((sum, [, demand]) => sum + demand, 0), spots = new Map();
  for (const [pair, demand] of pairs) {
    const spot = `${(demand * factor).toPrecision(3)} ${capacity.get(pair)}`;
    spots.set(spot, { demand: demand * factor, capacity: capacity.get(pair) ?? 0, pair, count: (spots.get(spot)?.count ?? 0) + 1 });
  }
  const points = [...spots.values()], top = most(points.map((point) => point.demand));
  return panel("Demand against capacity", "A dot for each pair, or for several alike. Those on the line have nothing to spare.",
    chart({ xs: [0, top], ys: [0, top, most(points.map((point) => point.capacity))], xLabel: "Demand at this throughput, Gb/s", yLabel: "Capacity, Gb/s" }, (x, y) => [
      line([[x(0), y(0)], [x(top), y(top)]], "#999999", "5 4"),
      ...points.map(({ demand, capacity, pair, count }) => dot(x(demand), y(capacity), `${COLOURS[0]}99`,
        `${JSON.parse(pair).join(" → ")}${count > 1 ? ` and ${count - 1} more` : ""}: ${number(demand, 1)} of ${number(capacity, 1)} Gb/s`, 3)),
    ]));
}

function limitsPanel({ summary }) {
  const name = (entry) => `${entry.source} → ${entry.target}${entry.fibre ? ` (fibre ${entry.fibre})` : ""}`;
  const rows = (entries) => bars(entries.map((entry) => [name(entry), entry.weight, `${number(100 * entry.weight, 1)}%`]));
  return panel("What limits throughput", "Links by their share of the value of spectrum in the bound. Links of like weight form a cut, and need upgrading together.",
    rows(summary.bottleneck_links),
    html("p", { class: "hint" }, "Pairs with no capacity to spare, and their share of the scarce spectrum:"), rows(summary.bottleneck_pairs.slice(0, 5)));
}

function assumptionsPanel({ summary }) {
  const bound = summary.bound_scope ? [`The bound holds for ${summary.bound_scope}.`] : [];
  const details = (title, items) => items.length > 0 && html("details", {}, html("summary", {}, title), list(items));
  return panel("Assumptions", "", list([...summary.assumptions, ...summary.notes, ...bound]),
    details("Dropped pairs", summary.dropped_pairs.map((pair) => pair.join(" → "))),
    details("All settings", Object.entries(summary.settings).map(settingText)));
}

function showRun() {
  const asked = Number(location.hash.replace("#run-", "")), index = location.hash && RUNS[asked] ? asked : Math.max(0, RUNS.findIndex((run) => !run.reason));
  const run = readJson(`data-${index}`), load = linkLoads(run), grid = (...panels) => html("div", { class: "grid" }, panels);
  document.querySelectorAll("#runs tbody tr").forEach((row, other) => row.classList.toggle("chosen", RUNS.length > 1 && other === index));
  const content = RUNS[index].reason
    ? [panel("No plan", "", html("p", { class: "bad" }, RUNS[index].reason)), grid(mapPanel(run, load), loopPanel(run))]
    : [cards(RUNS[index], run.summary), grid(mapPanel(run, load), limitsPanel(run)), spectrumPanel(run, load),
      grid(loopPanel(run), qPanel(run), modePanel(run), demandPanel(run)), tablePanel(run)];
  document.getElementById("run").replaceChildren(html("h2", {}, RUNS[index].name), ...content, assumptionsPanel(run));
}

for (const scenario of new Set(RUNS.map((run) => run.scenario))) {
  const runs = RUNS.filter((run) => run.scenario === scenario);
  if (runs.length > 1)
    document.getElementById("sweeps").append(sweepPanel(scenario, runs, "tbps", "throughput, Tb/s"), sweepPanel(scenario, runs, "gain", "gain, %"));
}
window.onhashchange = () => {
  showRun();
  document.getElementById("run").scrollIntoView();
};
showRun();
