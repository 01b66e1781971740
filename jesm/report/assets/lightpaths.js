// This panel lists the lightpaths, and lets the reader choose a connection to draw.
function lightpathPanel(run, draw) {
  const { paths, nodes, links } = run, connectionOf = new Map();
  for (const connection of records(run.connections))
    for (const role of ["working", "backup"])
      connection[role].forEach((row, segment) => connectionOf.set(paths[row], { connection, role, segment }));
  const of = (path) => connectionOf.get(path), regenerated = paths.some((path) => of(path).segment > 0);
  const route = (path) => (path.links.length ? [path.source, ...path.links.map((link) => nodes.name[links.target[link]])].join(" → ") : "?");
  const modeOf = (path) => modeInYear(run, path);
  let chosen = null, channels = CHANNELS[0];

  function choose(connection) {
    chosen = connection;
    table.refresh();
    if (!connection) return draw(null);
    const size = connection.rate_gbps > 0 ? `, ${amount(connection.rate_gbps)} Gb/s` : "";
    draw(`Connection ${connection.number}: ${connection.ends.join(" → ")}${size}`, [connection], () => choose(null));
  }

  function button(path) {
    const { connection } = of(path), name = String(connection.number);
    return drawButton(`Draw connection ${name}`, name, () => choose(connection));
  }

  const table = listing("lightpaths", run.shown, [
    numberColumn("#", "row", 0),
    { title: "Connection", value: (path) => of(path).connection.number, digits: 0, cell: button },
    { title: "Source", value: (path) => path.source },
    { title: "Target", value: (path) => path.target },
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
    numberColumn("First slot", "first_slot", 0), numberColumn("Centre, THz", "center_thz", 5), numberColumn("Launch, dBm", "launch_dbm", 2),
    numberColumn("Residual margin, dB", "q_db", 2), paths.some((path) => path.q_full_db != null) && numberColumn("Margin at full load, dB", "q_full_db", 2),
    paths.some((path) => path.model_margin_db) && numberColumn("Margin for model error, dB", "model_margin_db", 2),
    numberColumn("SNR, dB", "snr_db", 2), numberColumn("ASE only", "snr_ase_db", 1),
    numberColumn("SCI only", "snr_sci_db", 1), numberColumn("XCI only", "snr_xci_db", 1), numberColumn("Trx only", "snr_transceiver_db", 1),
    { title: "Path", value: route },
  ], {
    filterBy: "node or mode",
    controls: run.hasLit && channelChooser("Rows", (choice) => {
      channels = choice;
      table.restart();
    }),
    keep: (path) => channels.keep(path),
    rowClass: (path) => (of(path).connection === chosen ? "chosen" : ""),
  });
  return panel("Lightpaths", "Choose a connection to draw it on the map, or a heading to sort. The “only” columns give the SNR, in dB, that each kind of noise would leave by itself.",
    table.element);
}
