// These panels show how the planning margin fell step by step, and the residual margins and modes of the final plan.
function loopPanel({ least_cost }, { steps, summary }) {
  const values = least_cost ? steps.cost : steps.throughput_gbps.map((gbps) => gbps / 1000), failing = steps.passed.indexOf(0);
  const plan = least_cost ? summary.cost : summary.throughput_gbps / 1000, exists = summary.status !== "infeasible";
  const figure = (step) => (least_cost ? `cost ${money(values[step])} for ${amount(steps.throughput_gbps[step])} Gb/s` : `${number(values[step])} Tb/s`);
  const tip = (step) => `Step ${step}: margin ${number(steps.margin_db[step])} dB, ${figure(step)}${steps.min_q_db[step] == null ? "" : `, least residual margin ${number(steps.min_q_db[step])} dB`}`;
  const known = [...values.keys()].filter((step) => values[step] != null), yLabel = least_cost ? "Cost" : "Throughput, Tb/s";
  const ys = most(values) > 0 ? [...values, plan] : [0, plan || 1];
  return panel("The margin loop", failing < 0 ? "No step failed." : `It ended at the first failure. ${tip(failing)}.`,
    chart({ xs: [0, Math.max(1, values.length - 1)], ys, xLabel: "Step (the margin falls)", yLabel, whole: true }, (x, y) => [
      exists && line([[x(0), y(plan)], [x(x.ticks.at(-1)), y(plan)]], COLOURS[2], "5 4"),
      line(known.map((step) => [x(step), y(values[step])]), COLOURS[0]),
      ...known.map((step) => dot(x(step), y(values[step]), steps.passed[step] ? COLOURS[0] : FAILED, tip(step), steps.passed[step] ? 4 : 7)),
    ]),
    legend([["passed", COLOURS[0]], ["failed", FAILED], exists && ["the final plan", COLOURS[2]]]));
}

function residualMarginPanel(run) {
  const paths = run.shown, BINS = 30, values = paths.map((path) => path.q_db).filter((margin) => margin != null), counts = Array(BINS).fill(0);
  if (!values.length) return null;
  const low = least(values) < -0.005 ? least(values) : 0, width = (Math.max(most(values), 0.3) - low) / BINS;
  for (const margin of values) counts[Math.min(BINS - 1, Math.max(0, Math.floor((margin - low) / width)))] += 1;
  return panel(`Spread of residual margin${inYearText(run)}`, `This is what each lightpath has left over its threshold.${marginYearText(run)}${values.length < paths.length ? " One with no mode has no residual margin." : ""}`,
    chart({ xs: [low, low + BINS * width], ys: [0, most(counts)], xLabel: "Residual margin, dB", yLabel: "Lightpaths" }, (x, y) =>
      counts.map((count, bin) => svg("rect", { x: x(low + bin * width), y: y(count), width: (x(width) - x(0)) * 0.9, height: y(0) - y(count), fill: COLOURS[0] }))));
}

function modePanel(run) {
  const counts = new Map(), place = (path) => run.modes.indexOf(path.mode);
  for (const path of [...run.shown].sort((a, b) => a.lit - b.lit || place(a) - place(b))) {
    const { mode, bitrate_gbps } = modeInYear(run, path), name = `${path.lit ? "lit: " : ""}${mode}${bitrate_gbps ? `, ${bitrate_gbps} Gb/s` : ""}`;
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return panel(`Mode mix${inYearText(run)}`, "", html("div", { id: "modes" }, bars([...counts].map(([name, count]) => [name, count, number(count, 0)]))));
}
