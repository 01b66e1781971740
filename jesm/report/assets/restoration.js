// These panels list the failures of a plan with restoration, and show the network in the chosen failure.
const RESTORED = "#0072b2", CUT = "#c00000";
const restores = (summary) => summary.by_failure.length > 0;

function restorationCard({ by_failure, unrestored_gbps, spares, spare_cost }) {
  const short = by_failure.filter((each) => each.unserved_gbps > 0).length, count = sum(spares.map((each) => each.count));
  const bought = count ? `${counted(count, "spare transceiver")}, which cost ${money(spare_cost)}` : "no spare transceiver";
  return card("Failures restored", `${number(by_failure.length - short, 0)} of ${number(by_failure.length, 0)}`,
    `with ${bought}${short ? `; the worst leaves ${rate(unrestored_gbps)} unrestored` : ""}`, short ? "bad" : "");
}

// Return one year's run after the failure at this index in the summary. A path that is cut anywhere goes dark as a whole.
function inFailure(run, place) {
  const { failure } = run.summary.by_failure[place], cut = new Set(run.restoration.links[failure]), { modes, lightpaths } = run.restoration;
  const paths = records(run.connections).flatMap((each) => [each.working, each.backup]);
  const dark = new Set(paths.filter((rows) => rows.some((row) => run.paths[row].links.some((link) => cut.has(link)))).flat());
  const restored = records(lightpaths).filter((path) => path.failure === failure && !(run.year != null && path.year > run.year))
    .map((path, number) => ({ ...path, row: run.paths.length + number, mode: modes[path.mode], restored: true }));
  const shown = [...run.shown.filter((path) => !dark.has(path.row)), ...restored];
  return { ...run, failure, cut, restored, shown, paths: [...run.paths, ...restored], load: linkLoads(run, shown) };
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

function restoredPanel(run, draw) {
  const route = (path) => [path.source, ...path.links.map((link) => run.nodes.name[run.links.target[link]])].join(" → ");
  const show = (path) => {
    const working = run.restored.filter((each) => each.connection === path.connection).sort((a, b) => a.segment - b.segment).map((each) => each.row);
    draw(`Restoration ${path.connection}`, [{ working, backup: [] }]);
  };
  return panel(`New routes${inYearText(run)}`, `${counted(run.restored.length, "lightpath")} beside the survivors. Choose one to draw its connection.`,
    listing("restorations", run.restored, [
      { title: "#", value: (path) => path.connection, digits: 0, cell: (path) => drawButton(`Draw restoration ${path.connection}`, String(path.connection), () => show(path)) },
      { title: "Mode", value: (path) => path.mode.mode },
      { title: "THz", value: (path) => path.center_thz, digits: 5 },
      numberColumn("Residual margin, dB", "q_db", 2),
      { title: "Path", value: route },
    ], { pageRows: 10, filterBy: "node or mode" }).element);
}

function unrestoredPanel({ summary, failure }) {
  const rows = summary.unrestored.filter((each) => each.failure === failure);
  return rows.length > 0 && panel("What is not restored, and why", "The largest. unrestored.csv has them all.",
    listing("unrestored", rows, [
      { title: "Demand", value: (each) => demandTitle([each.source, each.target, each.name]) },
      hasYears(summary) && { title: "Worst year", value: (each) => String(each.year) },
      { title: "Unserved, Gb/s", value: (each) => each.unserved_gbps, digits: 1 },
      { title: "Why", value: (each) => each.reason, wrap: true },
    ], { pageRows: 10 }).element);
}

function failureStatePanels(run) {
  const map = networkMap(run);
  return [grid(map.element, restoredPanel(run, map.draw)), unrestoredPanel(run), usedLinks(run).length > 0 && spectrumPanel(run)].filter(Boolean);
}

// `onChoice` gets the failure's index in the summary, or null for the intact network.
function restorationPanel({ summary }, onChoice) {
  const rows = summary.by_failure.map((each, place) => ({ ...each, place })).sort((a, b) => b.unserved_gbps - a.unserved_gbps || b.lost_gbps - a.lost_gbps);
  const control = chooser("Failure", ["none", ...summary.by_failure.map((each) => each.failure)], (place) => onChoice(place ? place - 1 : null));
  const choose = ({ place }) => {
    control.querySelector("select").selectedIndex = place + 1;
    onChoice(place);
  };
  return panel("Restoration", `Choose a failure to see the cut, the new routes and the spectrum below. The figures are of the demands that are to be restored${hasYears(summary) ? ", in the worst year" : ""}.`,
    listing("restoration", rows, [
      { title: "Failure", value: (each) => each.failure, cell: (each) => drawButton(`Show failure ${each.failure}`, each.failure, () => choose(each)) },
      { title: "Lost, Gb/s", value: (each) => each.lost_gbps, digits: 0 },
      { title: "Unrestored, Gb/s", value: (each) => each.unserved_gbps, digits: 1 },
      numberColumn("Least residual margin, dB", "min_q_db", 2),
    ], { pageRows: 5, controls: control, rowClass: (each) => (each.unserved_gbps > 0 ? "bad" : "") }).element);
}
