// These panels show every link's spectrum, and one link's SNR and launch power.
const SLOT_THZ = 0.0125, MOST_LINKS = 1000;
const FREE = "#eef1f4", BLOCKED = "#999999", INK = "#3d4a56";
const slotThz = (band, slot) => band.start_thz + slot * SLOT_THZ;
const usedLinks = ({ load }) => [...load.keys()].filter((link) => load[link] > 0).sort((a, b) => load[b] - load[a]);

function bandsText({ band }) {
  return band.parts.map(({ name, first, end }, place) => {
    const gap = place ? first - band.parts[place - 1].end : 0;
    return `${gap ? `a gap of ${amount(gap * SLOT_THZ)} THz; ` : ""}${name} band, ${number(slotThz(band, first))}–${number(slotThz(band, end))} THz`;
  }).join("; ");
}

// Draw each band's name, and its edges where there is room for them.
function drawBandHeads(pen, band, at) {
  for (const { name, first, end } of band.parts) {
    const room = at(end) - at(first);
    pen.fillStyle = INK;
    pen.fillRect(at(first), 15, room, 1);
    pen.textAlign = "center";
    pen.fillText(name, at((first + end) / 2), 11, room);
    if (room < 80) continue;
    pen.textAlign = "left";
    pen.fillText(number(slotThz(band, first), 1), at(first), 28);
    pen.textAlign = "right";
    pen.fillText(number(slotThz(band, end), 1), at(end), 28);
  }
}

function spectrumPanel(run) {
  const { band, links, shown: paths } = run, used = usedLinks(run), shown = used.slice(0, MOST_LINKS), pitch = 14, top = 34;
  const rowTop = new Map(shown.map((link, index) => [link, top + index * pitch]));
  const width = document.body.clientWidth - (window.innerWidth > 600 ? 80 : 38), left = Math.min(200, width * 0.36), height = top + shown.length * pitch;
  const canvas = html("canvas", { id: "spectrum", width: 2 * width, height: 2 * height, role: "img", "aria-label": "Spectrum per link" });
  const pen = canvas.getContext("2d"), slot = (width - left) / band.slots, at = (first) => left + first * slot;
  const bits = ({ mode }) => mode.bitrate_gbps / mode.baud_gbd, rates = paths.filter((path) => !path.lit).map(bits).filter(Number.isFinite);
  const low = least(rates), high = most(rates);
  pen.scale(2, 2);
  pen.font = "11px system-ui, sans-serif";
  for (const [link, y] of rowTop) {
    pen.fillStyle = INK;
    pen.fillText(linkName(run, link), 0, y + 10, left - 6);
    for (const { name, first, end } of band.parts) {
      pen.fillStyle = links.closed_bands[link].includes(name) ? BLOCKED : FREE;
      pen.fillRect(at(first), y, (end - first) * slot, pitch - 2);
    }
  }
  drawBandHeads(pen, band, at);
  pen.fillStyle = BLOCKED;
  for (const dark of band.blocked) pen.fillRect(at(dark), top, slot + 0.3, height);
  for (const path of paths.filter((each) => each.center_thz != null)) {
    // Place it by its centre, since a lit channel may start in the middle of a slot.
    const first = (path.center_thz - band.start_thz) / SLOT_THZ - path.mode.slots / 2, size = path.mode.slots * slot;
    pen.fillStyle = path.restored ? FAILED : path.lit ? LIT : shade(high > low ? (bits(path) - low) / (high - low) || 0 : 0.5);
    for (const link of path.links) if (rowTop.has(link)) pen.fillRect(at(first), rowTop.get(link), size - Math.min(0.7, size / 5), pitch - 2);
  }
  const keys = (high > low ? [0, 0.5, 1] : rates.length ? [0.5] : []).map((part) => [`${number(low + part * (high - low), 1)} bits a symbol`, shade(part)]);
  const dark = band.blocked.length > 0 || shown.some((link) => links.closed_bands[link].length);
  return panel(`Spectrum per link${inYearText(run)}`, `${bandsText(run)}. ${used.length > MOST_LINKS ? `The ${number(MOST_LINKS, 0)} fullest links` : "Links in use"}, fullest first.`,
    html("div", { class: "scroll spectrum" }, canvas), legend([...keys, run.failure && ["restored", FAILED], run.hasLit && ["already lit", LIT], dark && ["blocked, or not equipped", BLOCKED]]));
}

// Draw a dot for each lightpath's `name`, and a dash for its `mark(path)` if it has one.
function frequencyChart({ band }, paths, name, yLabel, mark = () => null) {
  const shown = paths.filter((path) => path[name] != null && path.center_thz != null), marked = shown.filter((path) => mark(path) != null);
  const ys = [...shown.map((path) => path[name]), ...marked.map(mark)], room = ys.length ? [least(ys) - 0.25, most(ys) + 0.25] : [];
  return html("div", { id: `link-${name}` }, chart({ xs: [band.start_thz, slotThz(band, band.slots)], ys: room, xLabel: "Frequency, THz", yLabel }, (x, y) => [
    ...band.parts.flatMap((part) => {
      const from = x(slotThz(band, part.first)), to = x(slotThz(band, part.end)), top = y(y.ticks.at(-1));
      return [
        svg("rect", { x: from, y: top, width: to - from, height: y(y.ticks[0]) - top, fill: "#56b4e91c" }),
        svg("text", { x: from + 4, y: top + 13, class: "band" }, part.name),
      ];
    }),
    ...marked.map((path) => line([-3, 3].map((aside) => [x(path.center_thz) + aside, y(mark(path))]), BLOCKED)),
    ...shown.map((path) => dot(x(path.center_thz), y(path[name]), path.lit ? LIT : COLOURS[0],
      `${path.source} → ${path.target}, ${path.mode.mode}: ${number(path[name])} at ${number(path.center_thz, 5)} THz`, 3)),
  ]));
}

function linkPanel(run) {
  const used = usedLinks(run), charts = grid();
  const threshold = (path) => (path.q_db == null ? null : path.snr_db - path.q_db);

  function draw(place) {
    const paths = run.shown.filter((path) => path.links.includes(used[place]));
    charts.replaceChildren(frequencyChart(run, paths, "snr_db", "SNR, dB", threshold), frequencyChart(run, paths, "launch_dbm", "Launch power, dBm"));
  }

  draw(0);
  return panel("SNR and launch power on a link", "A dot for each lightpath that crosses the link. Its SNR is that of its whole path.",
    html("div", { class: "controls" }, chooser("Link", used.map((link) => linkName(run, link)), draw)), charts,
    legend([[run.hasLit ? "new" : "lightpath", COLOURS[0]], run.hasLit && ["already lit", LIT], ["threshold", BLOCKED]]));
}
