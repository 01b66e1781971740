// This script puts the page together: the sweeps once, and whichever run is chosen.
const RUNS = JSON.parse(document.getElementById("overview").textContent);

// Unpack a run's data, with an object in `paths` for each lightpath.
async function readRun(index) {
  const bytes = Uint8Array.from(atob(document.getElementById(`data-${index}`).textContent), (letter) => letter.charCodeAt(0));
  const run = await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
  const paths = records(run.lightpaths).map((path, row) => ({ ...path, row, mode: run.modes[path.mode] }));
  return inYear({ ...run, paths, hasLit: paths.some((path) => path.lit) });
}

// A run with no name is called after the folder in which its report lies. A scenario's folder may hold one for each of its runs.
function runName({ name }) {
  const folders = location.pathname.split("/").slice(1, -1), own = folders.slice(folders.includes("runs") ? folders.lastIndexOf("runs") + 1 : -1);
  return name || decodeURIComponent((own.length > 2 ? own.slice(-1) : own).join("/")) || "The plan";
}

function notices({ summary, faults }) {
  const notice = (title, text) => html("section", { class: "warning" }, html("b", {}, title), text);
  const warnings = RUNS.length > 1 ? summary.warnings : []; // those of a single run stand just above
  return [
    ...warnings.map((warning) => notice("Warning: ", warning)),
    faults.length > 0 && notice("The table of lightpaths was edited. ", `${faults.join(" ")} The summary's figures may not hold; run jesm check.`),
  ];
}

// Return the questions, each with its short name and the panels that answer it. `failed` is the run in the chosen failure, if any.
function questions(overview, run, failed, draw) {
  const any = run.paths.length > 0, shown = failed ?? run, placed = usedLinks(shown).length > 0;
  const limits = run.summary.bottleneck_links && !overview.least_cost;
  return [
    ["Cost and orders", "What does it cost, and what must be ordered?", [hasYears(run.summary) && yearsPanel(run), ...billPanels(run), any && transceiverPanel(run), retunePanel(run)]],
    ["Traffic", "How is the traffic carried?", [
      shortfallPanel(overview, run), run.traffic.services.name.length > 0 && servicePanel(run, draw), ...groomingPanels(run, draw),
      grid(limits && limitsPanel(run), any && demandPanel(overview, run)),
    ]],
    ["Failures", "What happens when something fails?", [restores(run.summary) && restorationPanel(run), usedLinks(run).length > 0 && failurePanel(run)]],
    ["Spectrum", "How full is the network?", [placed && linkLoadPanel(shown), placed && spectrumPanel(shown)]],
    ["Lightpaths", "Which lightpaths are lit, and with what margin?", [
      any && lightpathPanel(run, draw), any && grid(residualMarginPanel(run), modePanel(run)), usedLinks(run).length > 0 && linkPanel(run),
      any && noisePanel(run), ...calibrationPanels(run), run.steps.margin_db.length > 0 && any && grid(loopPanel(overview, run)),
    ]],
    ["Assumptions", "What does the plan rest on?", [assumptionsPanel(overview, run)]],
  ].map(([name, question, panels]) => [name, question, panels.filter((each) => each && each.childElementCount)]).filter(([, , panels]) => panels.length);
}

// Build all that depends on the chosen year and failure.
function planState(overview, whole) {
  const run = inYear(whole, whole.summary.by_year[chosenIndex("Year", yearNames(whole)) - 1]?.year);
  const cut = whole.cuts[chosenIndex("Failure", cutNames(whole)) - 1], failed = cut && inFailure(run, cut), map = networkMap(failed ?? run);
  const drawIntact = (title, ...rest) => map.draw(failed ? `${title}, before the failure` : title, ...rest);
  const groups = questions(overview, run, failed, drawIntact).map(([name, question, panels]) => [name, html("div", { class: "question" }, html("h2", {}, question), panels)]);
  return [
    grid(html("div", {}, failed ? cutPanel(failed) : answerPanel(run)), map.element),
    ...(failed ? failureStatePanels(failed, map.draw) : [cards(overview, run)]),
    html("nav", { class: "controls" }, groups.map(([name, group]) => button(`Go to ${name}`, name, () => group.scrollIntoView()))),
    ...groups.map(([, group]) => group),
  ].filter(Boolean);
}

function planPanels(overview, run) {
  const state = html("div", {}, planState(overview, run));

  function redraw() {
    state.replaceChildren(...planState(overview, run));
    fitAllTables();
  }

  const choosers = [hasYears(run.summary) && chooser("Year", yearNames(run), redraw), run.paths.length > 0 && chooser("Failure", cutNames(run), redraw)];
  return [html("div", { id: "state", class: "controls" }, choosers), state];
}

const namedRun = () => RUNS.find((run) => run.name === choice("run"));
const chosenRun = () => namedRun() ?? RUNS.find((run) => !run.reason) ?? RUNS[0];

// Mark a run in the list of runs, and bring it into the list's view.
function markRun(overview) {
  for (const row of document.querySelectorAll("#runs tbody tr"))
    if (row.classList.toggle("chosen", Number(row.dataset.run) === overview.index)) {
      const frame = row.closest(".frame"), [own, outer] = [row, frame].map((each) => each.getBoundingClientRect());
      if (own.top < outer.top || own.bottom > outer.bottom) frame.scrollTop += own.bottom - outer.bottom;
    }
}

async function showRun() {
  const overview = chosenRun(), run = await readRun(overview.index), main = document.getElementById("run");
  if (overview !== chosenRun()) return; // another was chosen while this one was unpacked
  const content = overview.reason
    ? [
      panel(overview.verdict, "", html("p", { class: "bad" }, overview.reason)),
      grid(networkMap(run).element, most(run.steps.throughput_gbps) > 0 && loopPanel(overview, run)), assumptionsPanel(overview, run),
    ]
    : planPanels(overview, run);
  document.title = `JESM report: ${runName(overview)}`;
  const absent = choice("run") && !namedRun() && html("section", { class: "warning" }, `This report has no run named ${choice("run")}, so it shows another.`);
  main.replaceChildren(...[absent, html("h2", {}, runName(overview)), ...notices(run), ...content].filter(Boolean));
  fitAllTables();
  markRun(overview);
}

document.getElementById("runs").hidden = RUNS.length === 1;
for (const cell of document.querySelectorAll("#runs td:not([colspan])")) cell.dataset.title = cell.closest("table").rows[0].cells[cell.cellIndex].textContent;
document.getElementById("sweeps").append(...sweepPanels(RUNS));
window.onhashchange = async () => {
  await showRun();
  document.getElementById("run").scrollIntoView();
};
if (choice("run")) window.onhashchange();
else showRun();
