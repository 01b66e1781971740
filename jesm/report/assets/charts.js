// These helpers build elements and charts. Names from users' files only ever become text nodes.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#999999"];
const FAILED = "#d55e00";
const LIT = "#cc79a7";
const VIRIDIS = [[253, 231, 37], [94, 201, 98], [33, 145, 140], [59, 82, 139], [68, 1, 84]];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const number = (value, digits = 2) =>
  value == null ? "–" : value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
// Adding 0 turns -0 into 0.
const amount = (value) => (value == null ? "–" : (value + 0).toLocaleString("en", { maximumSignificantDigits: 8 }));
// Write money in full, as jesm/base/money.py does: with up to two decimals, or three significant digits if it is small.
const money = (value) => (value == null ? "–" : (value + 0).toLocaleString("en", Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 }));
// Write a rate as a planner would say it.
const rate = (gbps) => (gbps >= 10000 ? `${number(gbps / 1000, 1)} Tb/s` : `${gbps.toLocaleString("en", { maximumSignificantDigits: gbps < 100 ? 3 : 4 })} Gb/s`);
const percent = (value) => (value == null ? "–" : `${number(value, 1)}%`);
const counted = (count, noun) => `${number(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const settingText = ([name, value]) => `${name} = ${typeof value === "string" ? value : JSON.stringify(value)}`;
const sum = (values) => values.reduce((a, b) => a + b, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const panel = (title, hint, ...content) =>
  html("section", {}, html("h3", {}, title), hint && html("p", { class: "hint" }, hint), ...content);
const list = (items) => html("ul", {}, items.map((item) => html("li", {}, item)));
const grid = (...panels) => html("div", { class: "grid" }, panels);
// Turn a table that is stored by column into an object for each row.
const records = (table) => Object.values(table)[0].map((_, row) => Object.fromEntries(Object.keys(table).map((name) => [name, table[name][row]])));
const legend = (entries) =>
  html("div", { class: "legend" }, entries.filter(Boolean).map(([name, colour]) => html("span", {}, html("i", { style: `background:${colour}` }), name)));
const chartWidth = () => Math.min(560, document.body.clientWidth - 40);

function shade(fraction) {
  const place = Math.min(Math.max(fraction, 0), 0.9999) * (VIRIDIS.length - 1), low = Math.floor(place);
  return `rgb(${VIRIDIS[low].map((part, i) => Math.round(part + (VIRIDIS[low + 1][i] - part) * (place - low)))})`;
}

function scale(values, from, to, whole) {
  const known = values.filter((value) => value != null);
  let low = least(known), high = most(known);
  if (!(high - low > 1e-9)) [low, high] = Number.isFinite(low) ? [low - 1, low + 1] : [0, 1];
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(whole ? 1 : 0, power * [1, 2, 5, 10].find((factor) => factor * power >= rough));
  const first = Math.floor(low / step + 1e-9), last = Math.ceil(high / step - 1e-9);
  const map = (value) => from + ((value / step - first) / (last - first)) * (to - from);
  map.ticks = Array.from({ length: last - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(10)));
  return map;
}

// Draw axes that cover xs and ys. `draw(x, y)` returns the marks.
function chart({ xs, ys, xLabel, yLabel, whole, xText = (tick) => tick.toLocaleString("en") }, draw) {
  const width = chartWidth(), height = 260, bottom = height - 42, y = scale(ys, bottom, 10);
  const left = Math.max(58, 24 + 7.5 * most(y.ticks.map((tick) => tick.toLocaleString("en").length))); // room for the label and the ticks
  const x = scale(xs, left + 10, width - 20, whole);
  const centred = { "text-anchor": "middle" };
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel} against ${xLabel}` },
    y.ticks.flatMap((tick) => [
      svg("line", { x1: left, x2: width - 10, y1: y(tick), y2: y(tick), stroke: "#e3e8ec" }),
      svg("text", { x: left - 5, y: y(tick) + 4, "text-anchor": "end" }, tick.toLocaleString("en")),
    ]),
    x.ticks.map((tick) => svg("text", { x: x(tick), y: bottom + 17, ...centred }, xText(tick))),
    svg("text", { x: (left + width) / 2, y: height - 5, ...centred }, xLabel),
    svg("text", { transform: `translate(11 ${bottom / 2}) rotate(-90)`, ...centred }, yLabel),
    draw(x, y));
}

const dot = (cx, cy, colour, tip, r = 4) => svg("circle", { cx, cy, r, fill: colour }, svg("title", {}, tip));
const line = (points, colour, dash = "") =>
  svg("polyline", { points: points.join(" "), fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": dash });

// Draw a bar chart from rows of [name, value, text].
function bars(rows) {
  const top = most(rows.map(([, value]) => value ?? 0)) || 1;
  return html("div", { class: "bars" }, html("table", {}, rows.map(([name, value, text]) =>
    html("tr", {}, html("td", { class: "text" }, name),
      html("td", { style: "width:50%" }, html("div", { style: `height:12px;background:${COLOURS[0]};width:${(100 * (value ?? 0)) / top}%` })),
      html("td", {}, text)))));
}
