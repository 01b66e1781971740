// These panels show a network in service: what its channels' readings say about the line, and which are retuned.
const PREDICTIONS = [["before the fit", "before_fit_db", COLOURS[7]], ["after the fit", "after_fit_db", COLOURS[0]]];
const channelTitle = (each) => `${each.name ? `${each.name}, ` : ""}${each.source} → ${each.target} at ${each.center_thz} THz`;

// Return a lightpath's mode in the chosen year. Before its retune, that is its previous one.
function modeInYear(run, path) {
  if (run.year == null || !(path.retune_year > run.year)) return path.mode;
  return { ...path.mode, mode: path.previous_mode, bitrate_gbps: run.mode_gbps[path.previous_mode] };
}

function readingChart(readings) {
  const all = readings.flatMap((each) => [each.measured_snr_db, each.before_fit_db, each.after_fit_db]), low = least(all), high = most(all);
  return chart({ xs: all, ys: all, xLabel: "Predicted SNR, dB", yLabel: "Measured SNR, dB" }, (x, y) => [
    line([[x(low), y(low)], [x(high), y(high)]], COLOURS[2], "5 4"),
    ...PREDICTIONS.flatMap(([when, column, colour], place) => readings.map((each) =>
      dot(x(each[column]), y(each.measured_snr_db), each.outlier && place ? FAILED : colour,
        `${channelTitle(each)}: measured ${number(each.measured_snr_db)} dB, predicted ${number(each[column])} ${when}`, 3))),
  ]);
}

function calibrationPanels({ calibration, band }) {
  if (!calibration) return [];
  const readings = records(calibration.readings), links = records(calibration.links).sort((a, b) => b.correction_db - a.correction_db);
  const linkTable = listing("calibration", links, [
    { title: "Link", value: (link) => `${link.source} → ${link.target}${link.fibre ? ` (fibre ${link.fibre})` : ""}` },
    band.parts.length > 1 && { title: "Band", value: (link) => link.band },
    numberColumn("Readings", "readings", 0), numberColumn("More noise, dB", "correction_db", 2), numberColumn("±, dB", "uncertainty_db", 2),
  ], { pageRows: 8, filterBy: "node", rowClass: (link) => (link.worse ? "bad" : "") });
  const readingTable = listing("readings", readings, [
    { title: "Channel", value: channelTitle, wrap: true },
    numberColumn("Measured, dB", "measured_snr_db", 2), numberColumn("Before the fit", "before_fit_db", 2),
    numberColumn("After the fit", "after_fit_db", 2), numberColumn("From the other readings", "left_out_db", 2),
    readings.some((each) => each.outlier) && { title: "In the fit", value: (each) => (each.outlier ? "no, an outlier" : "yes") },
  ], { pageRows: 8, filterBy: "name or node", rowClass: (each) => (each.outlier ? "bad" : "") });
  return [
    grid(
      panel("Measured against predicted", calibration.errors, html("div", { id: "reading-chart" }, readingChart(readings)),
        legend([...PREDICTIONS.map(([when, , colour]) => [when, colour]), readings.some((each) => each.outlier) && ["outlier", FAILED]])),
      panel("Links against their files", calibration.verdict, linkTable.element)),
    panel("Readings", "Each is given as the SNR in the signal's band, beside what the model predicts.", readingTable.element),
  ];
}

function retunePanel({ paths, summary }) {
  const retuned = paths.filter((path) => path.previous_mode).sort((a, b) => a.retune_year - b.retune_year);
  if (!retuned.length && !summary.retunable_gbps) return null;
  const could = `Beside this plan's new lightpaths, retuning every lit channel that has the SNR could free ${rate(summary.retunable_gbps ?? 0)}, over all directions.`;
  const does = summary.settings.retune !== "mode" ? "Set retune to mode to let the plan use that."
    : retuned.length ? `The plan retunes only the ${counted(retuned.length, "one-way channel")} that it needs.` : "The plan would gain nothing by it.";
  return panel("Retuning", `${could} ${does}`, retuned.length > 0 && listing("retunes", retuned, [
    hasYears(summary) && { title: "Year", value: (path) => String(path.retune_year) },
    { title: "Channel", value: channelTitle, wrap: true },
    { title: "From", value: (path) => path.previous_mode },
    { title: "To", value: (path) => path.mode.mode },
    numberColumn("Residual margin, dB", "q_db", 2),
  ], { pageRows: 10, filterBy: "name, node or mode" }).element);
}
