// These panels list the single failures, and show the network in the one that is chosen.
const RESTORED = "#0072b2", CUT = "#c00000";
const FAILURE_KINDS = { cable: "cable", group: "risk group", node: "node" };
const restores = (summary) => summary.by_failure.length > 0;
const cutNames = ({ cuts }) => ["none", ...cuts.map(([, , title]) => title)];
const cutTitle = ({ cuts }, failure) => cuts.find(([name]) => name === failure)?.[2] ?? failure;

function restorationCard({ by_failure, unrestored_gbps, spares, spare_cost }) {
  const short = by_failure.filter((each) => each.unserved_gbps > 0).length, count = sum(spares.map((each) => each.count));
  const bought = count ? `${counted(count, "spare transceiver")}, which cost ${money(spare_cost)}` : "no spare transceiver";
  return card("Failures restored", `${number(by_failure.length - short, 0)} of ${number(by_failure.length, 0)}`,
    `with ${bought}${short ? `; the worst leaves ${rate(unrestored_gbps)} unrestored` : ""}`, short ? "bad" : "");
}

// Return one year's run after this cut. A path that is cut anywhere goes dark as a whole.
function inFailure(run, [failure, cutLinks]) {
  const cut = new Set(cutLinks), paths = records(run.connections).flatMap((each) => [each.working, each.backup]);
  const dark = new Set(paths.filter((rows) => rows.some((row) => run.paths[row].links.some((link) => cut.has(link)))).flat());
  const restored = (run.restoration ? records(run.restoration.lightpaths) : []).filter((path) => path.failure === failure && !(run.year != null && path.year > run.year))
    .map((path, number) => ({ ...path, row: run.paths.length + number, mode: run.restoration.modes[path.mode], restored: true }));
  const shown = [...run.shown.filter((path) => !dark.has(path.row)), ...restored], harm = run.traffic.failures.find((each) => each.cut === failure);
  return { ...run, failure, cut, harm, restored, shown, dark: run.shown.filter((path) => dark.has(path.row)), paths: [...run.paths, ...restored], load: linkLoads(run, shown) };
}

// Return what the map adds in a failure: the cut, and the links that the new routes take.
function failureMarks(run, { small, ends }) {
  if (!run.failure) return [];
  const taken = [...new Set(run.restored.flatMap((path) => path.links))], middle = (link, end) => (ends[link][`${end}1`] + ends[link][`${end}2`]) / 2;
  const tip = (link) => svg("title", {}, `${linkName(run, link)} is cut`);
  return [
    taken.map((link) => svg("line", { ...ends[link], class: "restored", stroke: `${RESTORED}55`, "stroke-width": small ? 8 : 11, "stroke-linecap": "round" })),
    [...run.cut].flatMap((link) => [
      svg("line", { ...ends[link], class: "cut", stroke: CUT, "stroke-width": 3, "stroke-dasharray": "4 4" }, tip(link)),
      svg("path", { d: `M${middle(link, "x") - 7},${middle(link, "y") - 7}l14,14m0,-14l-14,14`, stroke: CUT, "stroke-width": 3 }, tip(link)),
    ]),
  ];
}

function cutPanel(run) {
  const { harm, summary } = run, rows = harm.demands.map(([demand, interrupted_gbps, lost_gbps, latency_ms]) => ({ demand, interrupted_gbps, lost_gbps, latency_ms }));
  const lost = harm.lost_gbps > 0 ? `${rate(harm.lost_gbps)} are lost.` : "Nothing is lost.", back_gbps = harm.interrupted_gbps - harm.lost_gbps;
  const weakens = summary.warnings.some((warning) => warning.startsWith("The loss of their neighbours"));
  return panel(`When ${cutTitle(run, run.failure)} fails${trafficYearText(run)}`, "",
    html("p", { id: "harm", class: `lead${harm.lost_gbps > 0 ? " bad" : ""}` },
      `${lost} The cut darkens ${counted(run.dark.length, "lightpath")}, and interrupts ${rate(harm.interrupted_gbps)} of ${counted(harm.demand_count, "demand")}.`,
      back_gbps > 0 && ` Restoration brings ${rate(back_gbps)} back.`),
    weakens && html("p", { class: "hint" }, "This leaves out survivors that fail when their neighbours go dark. jesm whatif counts those too."),
    rows.length < harm.demand_count && html("p", { class: "hint" }, `These are the ${rows.length} that it hits hardest. jesm whatif lists them all.`),
    rows.length > 0 && listing("interrupted", rows, [
      { title: "Demand", value: (each) => demandTitle(run.demand_keys[each.demand]), wrap: true },
      numberColumn("Interrupted, Gb/s", "interrupted_gbps", 1), numberColumn("Lost, Gb/s", "lost_gbps", 1),
      restores(summary) && numberColumn("Latency when restored, ms", "latency_ms", 2),
    ], { pageRows: 8, filterBy: "name or node", rowClass: (each) => (each.lost_gbps > 0 ? "bad" : "") }).element);
}

function darkPanel(run) {
  return panel("Lightpaths that go dark", "", listing("dark", run.dark, [
    numberColumn("#", "row", 0), run.dark.some((path) => path.name) && { title: "Name", value: (path) => path.name }, pathColumn(run),
    { title: "Mode", value: (path) => modeInYear(run, path).mode }, numberColumn("THz", "center_thz", 5),
  ], { pageRows: 10, filterBy: "name, node or mode" }).element);
}

function restoredPanel(run, draw) {
  const drawButton = drawButtons(run.restored, (path) => `restoration ${path.connection}`, (path) => {
    const working = run.restored.filter((each) => each.connection === path.connection).sort((a, b) => a.segment - b.segment).map((each) => each.row);
    draw(`Restoration ${path.connection}`, [{ working, backup: [] }]);
  });
  return panel("Lightpaths that take their place", `Choose one to draw its connection.${marginYearText(run)}`,
    listing("restorations", run.restored, [
      { title: "#", value: (path) => path.connection, digits: 0, cell: (path) => drawButton(path, String(path.connection)) },
      pathColumn(run), { title: "Mode", value: (path) => path.mode.mode }, numberColumn("THz", "center_thz", 5), numberColumn("Residual margin, dB", "q_db", 2),
    ], { pageRows: 10, filterBy: "node or mode" }).element);
}

function unrestoredPanel({ summary, failure }) {
  const rows = summary.unrestored.filter((each) => each.failure === failure);
  return rows.length > 0 && panel(`Why it is not all restored${hasYears(summary) ? ", in each demand's worst year" : ""}`, "These are the largest shortfalls. unrestored.csv has them all.",
    listing("unrestored", rows, [
      { title: "Demand", value: (each) => demandTitle([each.source, each.target, each.name]), wrap: true },
      hasYears(summary) && { title: "Worst year", value: (each) => String(each.year) },
      numberColumn("Unserved, Gb/s", "unserved_gbps", 1),
      { title: "Why", value: (each) => each.reason, wrap: true },
    ], { pageRows: 10 }).element);
}

const failureStatePanels = (run, draw) => [run.dark.length > 0 && darkPanel(run), run.restored.length > 0 && restoredPanel(run, draw), unrestoredPanel(run)];

function showFailureButton(name, text = name) {
  return button(`Show failure ${name}`, text, () => {
    const select = document.querySelector("#state [aria-label=Failure]");
    select.selectedIndex = [...select.options].findIndex((option) => option.textContent === name);
    select.onchange();
    document.getElementById("run").scrollIntoView();
  });
}

function restorationPanel(run) {
  const { summary, year } = run, inThisYear = new Map(run.traffic.failures.map((each) => [each.cut, each]));
  const dated = (each) => ({ ...each, lost_gbps: inThisYear.get(each.failure).interrupted_gbps, unserved_gbps: inThisYear.get(each.failure).lost_gbps });
  const rows = summary.by_failure.map((each) => (year == null ? each : dated(each))).sort((a, b) => b.unserved_gbps - a.unserved_gbps || b.lost_gbps - a.lost_gbps);
  const othersLose = rows.some((each) => inThisYear.get(each.failure).lost_gbps > each.unserved_gbps + 0.01);
  const scope = year == null ? `The Gb/s are of the demands that are to be restored${hasYears(summary) ? ", in the worst year" : ""}.` : "The Gb/s are of all demands, and the margin is the least of any year.";
  return panel(`Restoration${inYearText(run)}`, `Choose a failure to see it on the map. ${scope}`,
    listing("restoration", rows, [
      { title: "Failure", value: (each) => cutTitle(run, each.failure), cell: (each) => showFailureButton(cutTitle(run, each.failure)) },
      numberColumn("Interrupted, Gb/s", "lost_gbps", 0), numberColumn("Unrestored, Gb/s", "unserved_gbps", 1),
      othersLose && { title: `Lost by all demands${trafficYearText(run)}, Gb/s`, value: (each) => inThisYear.get(each.failure).lost_gbps, digits: 1 },
      numberColumn("Least residual margin, dB", "min_q_db", 2),
    ], { pageRows: 10, rowClass: (each) => (each.unserved_gbps > 0 ? "bad" : "") }).element);
}

function failurePanel(run) {
  const { failures, carried_gbps, grooming } = run.traffic, isRestored = restores(run.summary);
  const rows = failures.filter((row) => !isRestored || row.kind === "node"), harmful = rows.filter((row) => row.interrupted_gbps > 0).length;
  const title = (row) => `${FAILURE_KINDS[row.kind]} ${row.kind === "cable" ? cutTitle(run, row.cut) : row.name}`;
  return panel(`${isRestored ? "Node" : "Single"} failures${trafficYearText(run)}`,
    `${isRestored ? "Restoration does not cover them. " : ""}${number(harmful, 0)} of ${number(rows.length, 0)} would leave demand unserved that the plan carries. Backups and a pair's spare capacity are used, and nothing is rerouted. `
      + (grooming ? "A flow is lost with any of its hops, or with a node at which it changes lightpaths. " : "")
      + `A failed node's own traffic is left out.${run.hasLit ? " So are lit channels with no mode or under their threshold." : ""}`,
    listing("failures", rows, [
      { title: "Failure", value: title, cell: (row) => (row.cut ? showFailureButton(cutTitle(run, row.cut), title(row)) : title(row)) },
      numberColumn("Demand unserved, Gb/s", "interrupted_gbps", 1),
      { title: "Of all carried, %", value: (row) => (carried_gbps ? (100 * row.interrupted_gbps) / carried_gbps : null), digits: 1 },
      numberColumn("Demands hit", "demand_count", 0), numberColumn("Capacity lost, Gb/s", "capacity_gbps", 1), numberColumn("Connections down", "connections", 0),
    ], { pageRows: 10, filterBy: "name or kind" }).element);
}
