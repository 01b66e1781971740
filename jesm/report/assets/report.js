// This script puts the page together: the sweeps once, and whichever run is chosen.
const RUNS = JSON.parse(document.getElementById("overview").textContent);

// Unpack a run's data, with an object in `paths` for each lightpath.
async function readRun(index) {
  const bytes = Uint8Array.from(atob(document.getElementById(`data-${index}`).textContent), (letter) => letter.charCodeAt(0));
  const run = await new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"))).json();
  const paths = records(run.lightpaths).map((path, row) => ({ ...path, row, mode: run.modes[path.mode] }));
  return inYear({ ...run, paths, hasLit: paths.some((path) => path.lit) });
}

function notices({ summary, faults }) {
  const notice = (title, text) => html("section", { class: "warning" }, html("b", {}, title), text);
  const warnings = RUNS.length > 1 ? summary.warnings : []; // those of a single run stand just above
  return [
    ...warnings.map((warning) => notice("Warning: ", warning)),
    faults.length > 0 && notice("The table of lightpaths was edited. ", `${faults.join(" ")} The summary's figures may not hold; run jesm check.`),
  ];
}

// Build the panels that depend on the chosen year.
function statePanels(overview, run) {
  const map = networkMap(run), any = run.paths.length > 0, placed = usedLinks(run).length > 0;
  const limits = run.summary.bottleneck_links && !overview.least_cost && limitsPanel(run), transceivers = any && transceiverPanel(run);
  return [
    grid(map.element, limits || transceivers || demandPanel(overview, run)),
    run.services.name.length > 0 && servicePanel(run, map.draw),
    ...groomingPanels(run, map.draw),
    any && lightpathPanel(run, map.draw),
    placed && spectrumPanel(run),
    placed && linkPanel(run),
    placed && failurePanel(run),
    limits && transceivers,
    any && grid(demandPanel(overview, run), loopPanel(overview, run), residualMarginPanel(run), modePanel(run)),
  ].filter(Boolean);
}

function planPanels(overview, run) {
  const state = html("div", {}, statePanels(overview, run)), chosen = { year: null, failure: null };

  function choose(change) {
    const { year, failure } = Object.assign(chosen, change), dated = inYear(run, year);
    state.replaceChildren(...(failure == null ? statePanels(overview, dated) : failureStatePanels(inFailure(dated, failure))));
  }

  return [
    cards(overview, run.summary),
    run.summary.shortfalls.length > 0 && shortfallPanel(overview, run),
    hasYears(run.summary) && yearsPanel(run, (year) => choose({ year })),
    ...billPanels(run),
    retunePanel(run),
    run.restoration && restorationPanel(run, (failure) => choose({ failure })),
    state,
    ...calibrationPanels(run),
  ];
}

function chosenRun() {
  const asked = location.hash && RUNS[Number(location.hash.replace("#run-", ""))];
  return asked || RUNS.find((run) => !run.reason) || RUNS[0];
}

async function showRun() {
  const overview = chosenRun(), run = await readRun(overview.index), main = document.getElementById("run");
  if (overview !== chosenRun()) return; // another was chosen while this one was unpacked
  for (const row of document.querySelectorAll("#runs tbody tr")) row.classList.toggle("chosen", RUNS.length > 1 && Number(row.dataset.run) === overview.index);
  const content = overview.reason
    ? [panel(overview.verdict, "", html("p", { class: "bad" }, overview.reason)), grid(networkMap(run).element, most(run.steps.throughput_gbps) > 0 && loopPanel(overview, run))]
    : planPanels(overview, run);
  main.replaceChildren(...[html("h2", {}, overview.name), ...notices(run), ...content, assumptionsPanel(overview, run)].filter(Boolean));
}

document.getElementById("sweeps").append(...sweepPanels(RUNS));
window.onhashchange = async () => {
  await showRun();
  document.getElementById("run").scrollIntoView();
};
showRun();
