// The map of a run shows how full each link is, or the connection that is chosen.
const BOTTLENECK = "#f6a877";
const ROLE_STYLES = { working: { colour: "#0072b2", dash: "" }, backup: { colour: "#d55e00", dash: "8 5" } };
const CHANNELS = [
  { name: "lit and new", keep: () => true },
  { name: "new only", keep: (path) => !path.lit },
  { name: "lit only", keep: (path) => path.lit },
];
const channelChooser = (label, onChoice) => chooser(label, CHANNELS.map(({ name }) => name), (place) => onChoice(CHANNELS[place]));
const chosenChannels = (label) => CHANNELS[chosenIndex(label, CHANNELS.map(({ name }) => name))];

function linkName({ nodes, links }, link) {
  const fibre = links.parallel[link] ? ` (fibre ${links.parallel[link]})` : "";
  return `${nodes.name[links.source[link]]} → ${nodes.name[links.target[link]]}${fibre}`;
}

// Return, for each link, the share of its usable slots that these lightpaths take.
function linkLoads({ band, links }, paths) {
  const taken = links.source.map(() => 0);
  for (const path of paths) for (const link of path.links) taken[link] += path.mode.slots;
  const usable = (link) => sum(band.parts.filter(({ name }) => !links.closed_bands[link].includes(name)).map((part) => part.usable));
  return taken.map((slots, link) => slots / (usable(link) || 1));
}

// Work out where the nodes and the links lie, in pixels.
function mapGeometry({ nodes, links }) {
  const width = chartWidth(), pad = 40, small = nodes.name.length > 30;
  const x0 = least(nodes.x), y1 = most(nodes.y), wide = most(nodes.x) - x0, tall = y1 - least(nodes.y);
  const zoom = Math.min((width - 2 * pad) / (wide || 1e-9), (small ? 520 : 380) / (tall || 1e-9));
  const x = nodes.x.map((value) => (value - x0 - wide / 2) * zoom + width / 2), y = nodes.y.map((value) => (y1 - value) * zoom + 30);
  const ends = links.source.map((a, link) => {
    const b = links.target[link], length = Math.hypot(x[b] - x[a], y[b] - y[a]) || 1;
    const aside = ((small ? 1.2 : 2) * (1 + 2 * links.parallel[link])) / length, dx = (y[a] - y[b]) * aside, dy = (x[b] - x[a]) * aside;
    return { x1: x[a] + dx, y1: y[a] + dy, x2: x[b] + dx, y2: y[b] + dy };
  });
  return { width, height: tall * zoom + 60, small, x, y, ends };
}

function loadMarks(run, { small, ends }, channels) {
  const { nodes, links, load } = run, shown = linkLoads(run, run.shown.filter(channels.keep));
  const lit = linkLoads(run, run.shown.filter((path) => path.lit)), halos = [], fibres = [], builds = buildsByLink(run);
  const limiting = new Set(((!run.failure && run.summary.bottleneck_links) || []).map((link) => JSON.stringify([link.source, link.target, link.fibre])));
  ends.forEach((place, link) => {
    const built = builds[link].filter((each) => run.year == null || each.year <= run.year);
    if (run.cut?.has(link) || (links.is_new[link] && !built.length)) return;
    if (built.some((each) => run.year == null || each.year === run.year))
      halos.push(svg("line", { ...place, class: "built", stroke: BUILT, "stroke-width": small ? 6 : 8, "stroke-linecap": "round" }));
    if (limiting.has(JSON.stringify([nodes.name[links.source[link]], nodes.name[links.target[link]], links.parallel[link]])))
      halos.push(svg("line", { ...place, class: "halo", stroke: BOTTLENECK, "stroke-width": small ? 9 : 12, "stroke-linecap": "round" }));
    const apart = lit[link] ? ` (${number(100 * lit[link], 0)}% lit, ${number(100 * (load[link] - lit[link]), 0)}% new)` : "";
    const tip = `${linkName(run, link)}: ${number(links.length_km[link], 0)} km, ${number(100 * load[link], 0)}% full${apart}${built.map((each) => `; band ${each.band} built in year ${each.year}`).join("")}`;
    fibres.push(svg("line", { ...place, class: "fibre", stroke: shade(shown[link]), "stroke-width": small ? 2 : 3 }, svg("title", {}, tip)));
    if (lit[link])
      fibres.push(svg("line", { ...place, class: "lit", stroke: LIT, "stroke-width": small ? 4 : 7, "stroke-dasharray": "0 14", "stroke-linecap": "round" }, svg("title", {}, tip)));
  });
  return [...halos, ...fibres];
}

// Return a connection's paths, each with its links, the nodes that it passes and those at which it is regenerated.
function connectionPaths({ paths, links }, connection) {
  return Object.keys(ROLE_STYLES).filter((role) => connection[role].length).map((role) => {
    const segments = connection[role].map((row) => paths[row].links), route = segments.flat();
    const passed = [...route.slice(0, 1).map((link) => links.source[link]), ...route.map((link) => links.target[link])];
    return { role, route, passed, regenerators: segments.slice(1).filter((segment) => segment.length).map((segment) => links.source[segment[0]]) };
  });
}

function connectionMarks(run, { x, y, ends }, { role, route, regenerators }) {
  const { colour, dash } = ROLE_STYLES[role], half = role === "working" ? 6 : 8;
  return [
    ...route.map((link) => svg("line", { ...ends[link], class: role, stroke: colour, "stroke-width": 4, "stroke-dasharray": dash }, svg("title", {}, linkName(run, link)))),
    ...regenerators.map((n) => svg("rect", { x: x[n] - half, y: y[n] - half, width: 2 * half, height: 2 * half, class: "regenerator", fill: "none", stroke: colour, "stroke-width": 2.5 },
      svg("title", {}, `Regenerator at ${run.nodes.name[n]}`))),
  ];
}

const stopMark = ({ nodes }, { x, y }, n) =>
  svg("circle", { cx: x[n], cy: y[n], r: 8, class: "stop", fill: "#fff", stroke: COLOURS[2], "stroke-width": 3 }, svg("title", {}, `Changes lightpaths at ${nodes.name[n]}`));

function connectionCaption(run, title, lines, drawn, stops, onClear) {
  const names = (nodes, mark) => nodes.map((n) => run.nodes.name[n]).join(mark);
  const keys = drawn.map(({ role, passed, regenerators }) =>
    [`${role}: ${names(passed, " → ") || "?"}${regenerators.length ? `, regenerated (□) at ${names(regenerators, ", ")}` : ""}`, ROLE_STYLES[role].colour]);
  return [
    html("p", {}, html("b", {}, title)), list(lines),
    legend([...keys, stops.length > 0 && [`changes lightpaths (○) at ${names(stops, ", ")}`, COLOURS[2]]]),
    html("div", { class: "controls" }, button("Show the load", "Show the load", onClear)),
  ];
}

// Return the panel, and a function that draws connections on it under a title, or with no title the load again.
// Its `stops` are the grooming nodes to mark, and its `lines` are listed under the title.
function networkMap(run) {
  const geometry = mapGeometry(run), { width, height, small, x, y } = geometry;
  const loads = svg("g"), chosen = svg("g"), labels = svg("g"), caption = html("div", { id: "caption" });
  const [rerouted = [], cut = []] = failureMarks(run, geometry);
  const drawLoads = (channels) => loads.replaceChildren(...rerouted, ...loadMarks(run, geometry, channels));
  const key = legend([...[0, 25, 50, 75, 100].map((full) => [`${full}% full`, shade(full / 100)]),
    run.failure && ["cut", CUT], run.restored?.length && ["new routes", `${RESTORED}55`],
    !run.failure && run.summary.bottleneck_links?.length && ["bottleneck", BOTTLENECK],
    run.summary.builds.length > 0 && [run.year == null ? "new fibre or band" : "built in this year", BUILT], run.hasLit && ["dotted: has lit channels", LIT]]);
  const element = panel(`Link load${inYearText(run)}`, `Each direction is drawn on its right-hand side.${run.nodes.located ? "" : " The layout follows link lengths, not geography."}`,
    run.hasLit && html("div", { class: "controls" }, channelChooser("Channels", drawLoads)),
    svg("svg", { id: "map", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Network map" },
      loads, cut, chosen, run.nodes.name.map((name, n) => dot(x[n], y[n], "#1c2630", name, small ? 2.5 : 4)), labels),
    caption);

  function draw(title, connections = [], { stops = [], lines = [], onClear } = {}) {
    const clear = () => {
      remember("drawn", "");
      draw(null);
      onClear?.();
    };
    const paths = connections.flatMap((connection) => connectionPaths(run, connection));
    const drawn = [...new Map(paths.map((path) => [JSON.stringify(path), path])).values()];
    loads.classList.toggle("faded", Boolean(title));
    chosen.replaceChildren(...drawn.flatMap((path) => connectionMarks(run, geometry, path)), ...stops.map((n) => stopMark(run, geometry, n)));
    labels.replaceChildren(...nodeLabels(run, geometry, drawn.flatMap((path) => path.passed)));
    caption.replaceChildren(...(title ? connectionCaption(run, title, lines, drawn, stops, clear) : [key]));
  }

  drawLoads(chosenChannels("Channels"));
  draw(null);
  return { element, draw };
}
