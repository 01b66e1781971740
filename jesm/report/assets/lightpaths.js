// These panels list the lightpaths with their noise, and let the reader choose a connection to draw.
const routeText = ({ nodes, links }, path) => [path.source, ...(path.links.length ? path.links.map((link) => nodes.name[links.target[link]]) : ["?", path.target])].join(" → ");
const pathColumn = (run) => ({ title: "Path", value: (path) => routeText(run, path), wrap: true });
const marginYearText = ({ summary, year }) => (hasYears(summary) && year != null && year !== summary.by_year.at(-1).year ? " SNR and margin are those of the last year, when all neighbours are lit." : "");

function lightpathPanel(run, draw) {
  const { paths } = run, connections = records(run.connections), connectionOf = new Map();
  for (const connection of connections)
    for (const role of ["working", "backup"])
      connection[role].forEach((row, segment) => connectionOf.set(paths[row], { connection, role, segment }));
  const of = (path) => connectionOf.get(path), regenerated = paths.some((path) => of(path).segment > 0);
  const modeOf = (path) => modeInYear(run, path), label = (connection) => `connection ${connection.number}`;
  let channels = chosenChannels("Rows"), table = null;

  const drawButton = drawButtons(run.shown.map((path) => of(path).connection), label, (connection) => {
    const rate_gbps = least([...connection.working, ...connection.backup].map((row) => modeOf(paths[row]).bitrate_gbps ?? 0));
    const size = rate_gbps > 0 ? `, ${amount(rate_gbps)} Gb/s` : "";
    draw(`Connection ${connection.number}: ${connection.ends.join(" → ")}${size}`, [connection], { onClear: () => table.refresh() });
    table?.refresh();
  });

  table = listing("lightpaths", run.shown, [
    numberColumn("#", "row", 0),
    { title: "Connection", value: (path) => of(path).connection.number, digits: 0, cell: (path) => drawButton(of(path).connection, String(of(path).connection.number)) },
    pathColumn(run),
    hasYears(run.summary) && { title: "Year", value: (path) => (path.lit ? "" : String(path.year)) },
    run.hasLit && { title: "State", value: (path) => (path.previous_mode && modeOf(path) === path.mode ? "lit, retuned" : path.lit ? "lit" : "new") },
    paths.some((path) => path.name) && { title: "Name", value: (path) => path.name },
    paths.some((path) => of(path).role === "backup") && { title: "Role", value: (path) => of(path).role },
    regenerated && { title: "Demand", value: (path) => of(path).connection.ends.join(" → ") },
    regenerated && { title: "Segment", value: (path) => of(path).segment, digits: 0 },
    { title: "Mode", value: (path) => modeOf(path).mode },
    { title: "Gb/s", value: (path) => modeOf(path).bitrate_gbps || null, digits: 1 },
    numberColumn("km", "length_km", 0),
    run.band.parts.length > 1 && { title: "Band", value: (path) => path.band },
    numberColumn("Centre, THz", "center_thz", 5), numberColumn("Launch, dBm", "launch_dbm", 2),
    numberColumn("SNR, dB", "snr_db", 2), numberColumn("Residual margin, dB", "q_db", 2),
  ], {
    filterBy: "node or mode",
    controls: run.hasLit && channelChooser("Rows", (chosen) => {
      channels = chosen;
      table.restart();
    }),
    keep: (path) => channels.keep(path),
    rowClass: (path) => (label(of(path).connection) === choice("drawn") ? "chosen" : ""),
  });
  return panel(`Lightpaths${inYearText(run)}`, `Choose a connection to draw it on the map, or a heading to sort.${marginYearText(run)}`, table.element);
}

function noisePanel(run) {
  const table = listing("noise", run.shown, [
    numberColumn("#", "row", 0), pathColumn(run), numberColumn("First slot", "first_slot", 0),
    numberColumn("Amplifiers (ASE)", "snr_ase_db", 1), numberColumn("Itself (SCI)", "snr_sci_db", 1),
    numberColumn("Neighbours (XCI)", "snr_xci_db", 1), numberColumn("Transceiver", "snr_transceiver_db", 1),
    run.paths.some((path) => path.model_margin_db) && numberColumn("Margin for model error, dB", "model_margin_db", 2),
    run.paths.some((path) => path.q_full_db != null) && numberColumn("Margin at full load, dB", "q_full_db", 2),
  ], { pageRows: 10, filterBy: "node" });
  const hint = `Each source of noise is given as the SNR, in dB, that it would leave by itself. The lowest does most harm.${marginYearText(run)}`;
  return fill(panel("Noise on each lightpath", hint, table.element), { class: "screen-only" }, []);
}
