// The map and the spectrum of one run.
function linkName({ nodes, links }, link) {
  const fibre = links.parallel[link] ? ` (fibre ${links.parallel[link]})` : "";
  return `${nodes.name[links.source[link]]} → ${nodes.name[links.target[link]]}${fibre}`;
}

function linkLoads(run) {
  const usable = run.band.slots - run.band.blocked.length, load = run.links.source.map(() => 0);
  run.lightpaths.links.forEach((route, p) => {
    for (const link of route) load[link] += run.modes[run.lightpaths.mode[p]].slots / usable;
  });
  return load;
}

function mapPanel(run, load) {
  const { nodes, links } = run, width = chartWidth(), pad = 40;
  const x0 = least(nodes.x), y1 = most(nodes.y), wide = most(nodes.x) - x0, tall = y1 - least(nodes.y);
  const zoom = Math.min((width - 2 * pad) / (wide || 1e-9), 400 / (tall || 1e-9)), height = tall * zoom + 50;
  const x = nodes.x.map((value) => (value - x0 - wide / 2) * zoom + width / 2), y = nodes.y.map((value) => (y1 - value) * zoom + 28);
  const limiting = new Set((run.summary.bottleneck_links ?? []).map((link) => JSON.stringify([link.source, link.target, link.fibre])));
  const small = nodes.name.length > 30, halos = [];
  const fibres = links.source.map((a, link) => {
    const b = links.target[link], length = Math.hypot(x[b] - x[a], y[b] - y[a]) || 1;
    const aside = ((small ? 1.2 : 2) * (1 + 2 * links.parallel[link])) / length, dx = (y[a] - y[b]) * aside, dy = (x[b] - x[a]) * aside;
    const ends = { x1: x[a] + dx, y1: y[a] + dy, x2: x[b] + dx, y2: y[b] + dy };
    if (limiting.has(JSON.stringify([nodes.name[a], nodes.name[b], links.parallel[link]])))
      halos.push(svg("line", { ...ends, stroke: "#f6a877", "stroke-width": small ? 9 : 12, "stroke-linecap": "round" }));
    return svg("line", { ...ends, stroke: shade(load[link]), "stroke-width": small ? 2 : 3 },
      svg("title", {}, `${linkName(run, link)}: ${number(links.length_km[link], 0)} km, ${number(100 * load[link], 0)}% full`));
  });
  const size = small ? 10 : 12, placed = [], labels = [];
  nodes.name.forEach((name, n) => {
    const half = 0.3 * size * name.length, at = Math.min(Math.max(x[n], half), width - half);
    if (placed.some(([px, py, reach]) => Math.abs(px - at) < reach + half && Math.abs(py - y[n]) < size)) return; // its dot still names it
    placed.push([at, y[n], half]);
    labels.push(svg("text", { x: at, y: y[n] - 7, "text-anchor": "middle", class: "label", style: `font-size:${size}px` }, name));
  });
  return panel("Link load", `Each direction is drawn on its right-hand side.${nodes.located ? "" : " The layout follows link lengths, not geography."}`,
    svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Network map" },
      halos, fibres, nodes.name.map((name, n) => dot(x[n], y[n], "#1c2630", name, small ? 2.5 : 4)), labels),
    legend([...[0, 25, 50, 75, 100].map((percent) => [`${percent}%`, shade(percent / 100)]), ["bottleneck", "#f6a877"]]));
}

function spectrumPanel(run, load) {
  const { band, lightpaths, modes } = run;
  const lit = load.map((_, link) => link).filter((link) => load[link] > 0).sort((a, b) => load[b] - load[a]).slice(0, 1000);
  const row = new Map(lit.map((link, index) => [link, index]));
  const width = document.body.clientWidth - (window.innerWidth > 600 ? 80 : 38), left = Math.min(200, width * 0.36), pitch = 14, top = 18;
  const height = top + lit.length * pitch, canvas = html("canvas", { width: 2 * width, height: 2 * height, role: "img", "aria-label": "Spectrum per link" });
  const pen = canvas.getContext("2d"), slot = (width - left) / band.slots;
  const rates = modes.map((mode) => mode.bitrate_gbps / mode.baud_gbd), low = least(rates), high = most(rates);
  pen.scale(2, 2);
  pen.font = "11px system-ui, sans-serif";
  lit.forEach((link, index) => {
    pen.fillStyle = "#3d4a56";
    pen.fillText(linkName(run, link), 0, top + index * pitch + 10, left - 6);
    pen.fillStyle = "#eef1f4";
    pen.fillRect(left, top + index * pitch, width - left, pitch - 2);
  });
  pen.fillStyle = "#3d4a56";
  ["left", "center", "right"].forEach((align, part) => {
    pen.textAlign = align;
    pen.fillText(`${number(band.start_thz + (band.slots * 0.0125 * part) / 2)} THz`, left + ((width - left) * part) / 2, 12);
  });
  pen.fillStyle = "#999999";
  for (const dark of band.blocked) pen.fillRect(left + dark * slot, top, slot + 0.3, height);
  lightpaths.links.forEach((route, p) => {
    const mode = lightpaths.mode[p], size = modes[mode].slots * slot;
    pen.fillStyle = shade(high > low ? (rates[mode] - low) / (high - low) : 0.5);
    for (const link of route)
      if (row.has(link)) pen.fillRect(left + lightpaths.first_slot[p] * slot, top + row.get(link) * pitch, size - Math.min(0.7, size / 5), pitch - 2);
  });
  const keys = high > low ? [0, 0.5, 1].map((part) => [`${number(low + part * (high - low), 1)} bits a symbol`, shade(part)]) : [];
  return panel("Spectrum per link", `${lit.length === 1000 ? "The 1,000 fullest links" : "Lit links"}, fullest first.`,
    html("div", { class: "scroll spectrum" }, canvas), legend(band.blocked.length ? [...keys, ["blocked", "#999999"]] : keys));
}
