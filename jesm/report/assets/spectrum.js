// These panels show every link's spectrum, and one link's SNR and launch power.
const SLOT_THZ = 0.0125, MOST_LINKS = 1000;
const LINKS_A_PAGE = 32; // the spectrum is drawn in pieces, each of which fits a printed page
const FREE = "#eef1f4", BLOCKED = "#999999", INK = "#3d4a56";
const slotThz = (band, slot) => band.start_thz + slot * SLOT_THZ;
const usedLinks = ({ load }) => [...load.keys()].filter((link) => load[link] > 0).sort((a, b) => load[b] - load[a]);

function bandsText({ band }) {
  return band.parts.map(({ name, first, end }, place) => {
    const gap = place ? first - band.parts[place - 1].end : 0;
    return `${gap ? `a gap of ${amount(gap * SLOT_THZ)} THz; ` : ""}${name} band, ${number(slotThz(band, first))}–${number(slotThz(band, end))} THz`;
  }).join("; ");
}

function linkLoadPanel(run) {
  const fibres = usedLinks(run), lit = linkLoads(run, run.shown.filter((path) => path.lit)), crossing = run.load.map(() => 0);
  for (const path of run.shown) for (const link of path.links) crossing[link] += 1;
  return panel(`How full the links are${inYearText(run)}`, "This is the share of each link's usable slots that is taken. Empty links are left out.",
    listing("links", fibres, [
      { title: "Link", value: (link) => linkName(run, link) },
      { title: "km", value: (link) => run.links.length_km[link], digits: 0 },
      { title: "Lightpaths", value: (link) => crossing[link], digits: 0 },
      { title: "Full, %", value: (link) => 100 * run.load[link], digits: 0 },
      run.hasLit && { title: "With lit channels alone, %", value: (link) => 100 * lit[link], digits: 0 },
    ], { pageRows: 10, filterBy: "node" }).element);
}

// Return round frequencies within the bands, at least 48 pixels apart.
function frequencyTicks(band, slotPixels) {
  const step = [0.05, 0.1, 0.2, 0.5, 1, 2, 5].find((thz) => (thz / SLOT_THZ) * slotPixels >= 48) ?? 10;
  return band.parts.flatMap(({ first, end }) => {
    const low = Math.ceil(slotThz(band, first) / step - 1e-6), high = Math.floor(slotThz(band, end) / step + 1e-6);
    return Array.from({ length: high - low + 1 }, (_, place) => Number(((low + place) * step).toFixed(2)));
  });
}

// Draw each band's name above the ticks.
function drawFrequencyAxis(pen, band, at, ticks) {
  pen.fillStyle = INK;
  pen.textAlign = "center";
  for (const { name, first, end } of band.parts) {
    pen.fillRect(at(first), 13, at(end) - at(first), 1);
    pen.fillText(`${name} band, THz`, at((first + end) / 2), 10, at(end) - at(first));
  }
  for (const thz of ticks) {
    const x = at((thz - band.start_thz) / SLOT_THZ);
    pen.fillRect(x - 0.5, 28, 1, 5);
    pen.fillText(String(thz), Math.min(x, at(band.slots) - pen.measureText(String(thz)).width / 2), 26);
  }
}

function spectrumCanvas(run, shown, colourOf) {
  const { band, links } = run, pitch = 14, top = 34, rowTop = new Map(shown.map((link, index) => [link, top + index * pitch]));
  const width = document.body.clientWidth - (window.innerWidth > 600 ? 62 : 38), left = Math.min(200, width * 0.42), height = top + shown.length * pitch;
  const slot = (width - left) / band.slots, at = (first) => left + first * slot, ticks = frequencyTicks(band, slot);
  const canvas = html("canvas", { width: 2 * width, height: 2 * height, role: "img", "aria-label": `Spectrum per link, with ticks at ${ticks.join(", ")} THz` });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.font = "11px system-ui, sans-serif";
  for (const [link, y] of rowTop) {
    pen.fillStyle = INK;
    pen.textAlign = "left";
    pen.fillText(linkName(run, link), 0, y + 10, left - 38);
    pen.textAlign = "right";
    pen.fillText(`${number(100 * run.load[link], 0)}%`, left - 4, y + 10);
    for (const { name, first, end } of band.parts) {
      pen.fillStyle = links.closed_bands[link].includes(name) ? BLOCKED : FREE;
      pen.fillRect(at(first), y, (end - first) * slot, pitch - 2);
    }
  }
  drawFrequencyAxis(pen, band, at, ticks);
  pen.fillStyle = BLOCKED;
  for (const dark of band.blocked) pen.fillRect(at(dark), top, slot + 0.3, height);
  for (const path of run.shown.filter((each) => each.center_thz != null)) {
    // Place it by its centre, since a lit channel may start in the middle of a slot.
    const first = (path.center_thz - band.start_thz) / SLOT_THZ - path.mode.slots / 2, size = path.mode.slots * slot;
    pen.fillStyle = colourOf(path);
    for (const link of path.links) if (rowTop.has(link)) pen.fillRect(at(first), rowTop.get(link), size - Math.min(0.7, size / 5), pitch - 2);
  }
  return canvas;
}

function spectrumPanel(run) {
  const { band, links } = run, used = usedLinks(run), shown = used.slice(0, MOST_LINKS), canvases = [];
  const bits = ({ mode }) => mode.bitrate_gbps / mode.baud_gbd, rates = run.shown.filter((path) => !path.lit && !path.restored).map(bits).filter(Number.isFinite);
  const low = least(rates), high = most(rates);
  const colourOf = (path) => (path.restored ? FAILED : path.lit ? LIT : shade(high > low ? (bits(path) - low) / (high - low) || 0 : 0.5));
  for (let first = 0; first < shown.length; first += LINKS_A_PAGE) canvases.push(spectrumCanvas(run, shown.slice(first, first + LINKS_A_PAGE), colourOf));
  canvases[0].id = "spectrum";
  const keys = (high > low ? [0, 0.5, 1] : rates.length ? [0.5] : []).map((part) => [`${number(low + part * (high - low), 1)} bits a symbol`, shade(part)]);
  const dark = band.blocked.length > 0 || shown.some((link) => links.closed_bands[link].length);
  return panel(`Spectrum per link${inYearText(run)}`, `${bandsText(run)}. ${used.length > MOST_LINKS ? `The ${number(MOST_LINKS, 0)} fullest links` : "The links in use"} are shown, the fullest first.`,
    html("div", { class: "scroll spectrum" }, canvases), legend([...keys, run.restored?.length && ["restored", FAILED], run.hasLit && ["already lit", LIT], dark && ["blocked, or not equipped", BLOCKED]]));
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

  const names = used.map((link) => linkName(run, link));
  draw(chosenIndex("Link", names));
  return panel(`SNR and launch power on a link${inYearText(run)}`, `Each dot is a lightpath that crosses the link. Its SNR is that of its whole path.${marginYearText(run)}`,
    html("div", { class: "controls printed" }, chooser("Link", names, draw)), charts,
    legend([[run.hasLit ? "new" : "lightpath", COLOURS[0]], run.hasLit && ["already lit", LIT], ["threshold", BLOCKED]]));
}
