// These charts compare the runs of a scenario.

// Choose the swept setting for the x axis: of those that are numbers, the one with the most values.
function sweptAxis(runs) {
  const values = (index) => runs.map((run) => run.swept[index][1]);
  const numeric = [...runs[0].swept.keys()].filter((index) => values(index).every((value) => typeof value === "number"));
  const index = numeric.sort((a, b) => new Set(values(b)).size - new Set(values(a)).size)[0];
  return index == null ? null : { index, label: runs[0].swept[index][0], along: (run) => run.swept[index][1] };
}

function sweepPanel(runs, key, label, axis = sweptAxis(runs), title = label) {
  const heading = `${runs[0].scenario}: ${title}`, figure = (run) => `${number(run[key])}${run.partial ? " (partial)" : ""}`;
  if (!axis) return panel(heading, "", bars(runs.map((run) => [run.swept.map(settingText).join(", "), run[key], run.reason ? "infeasible" : figure(run)])));
  const series = new Map(), shown = runs.filter((run) => run[key] != null), { along } = axis;
  for (const run of shown.sort((a, b) => along(a) - along(b))) {
    const name = run.swept.filter((_, index) => index !== axis.index).map(settingText).join(", ");
    series.set(name, [...(series.get(name) ?? []), run]);
  }
  const colour = (index) => (series.size > COLOURS.length ? shade(index / (series.size - 1)) : COLOURS[index]);
  const hints = [shown.length < runs.length && "Runs with no figure are left out.", shown.some((run) => run.partial) && "A hollow dot is a partial plan, which leaves demand unserved or unrestored."];
  return panel(heading, hints.filter(Boolean).join(" "),
    chart({ xs: runs.map(along), ys: [0, ...shown.map((run) => run[key])], xLabel: axis.label, yLabel: label }, (x, y) =>
      [...series.values()].flatMap((points, index) => [
        line(points.map((run) => [x(along(run)), y(run[key])]), colour(index), ["", "6 3", "2 3"][index % 3]),
        ...points.map((run) => fill(dot(x(along(run)), y(run[key]), run.partial ? "#fff" : colour(index), `${run.name}: ${figure(run)} at ${axis.label} ${amount(along(run))}`),
          { stroke: colour(index), "stroke-width": 1.5 }, [])),
      ])),
    series.size > 1 && legend([...series.keys()].map((name, index) => [name, colour(index)])));
}

function throughputSweeps(runs) {
  const index = runs[0].swept.findIndex(([name]) => name === "budget"), label = "throughput, Tb/s";
  const first = index < 0 ? sweepPanel(runs, "tbps", label)
    : sweepPanel(runs, "tbps", label, { index, label: "cost", along: (run) => run.cost }, "throughput against cost");
  return [first, sweepPanel(runs, "gain", "gain, %")];
}

function costSweeps(runs) {
  const shortfalls = [["unserved_gbps", "unserved, Gb/s"], ["unrestored_gbps", "unrestored, Gb/s"]].filter(([key]) => runs.some((run) => run[key] > 0));
  const others = shortfalls.length || runs.every((run) => run.saving == null) ? shortfalls : [["saving", "saving, %"]];
  return [["cost", "cost"], ...others].map(([key, label]) => sweepPanel(runs, key, label));
}

function sweepPanels(all) {
  return [...new Set(all.map((run) => run.scenario))].flatMap((scenario) => [false, true].flatMap((leastCost) => {
    const runs = all.filter((run) => run.scenario === scenario && run.least_cost === leastCost);
    return runs.length > 1 ? (leastCost ? costSweeps : throughputSweeps)(runs) : [];
  }));
}
