// The lightpath table. Only one page of rows is in the document at a time.
const PAGE_ROWS = 25;

function tablePanel(run) {
  const { lightpaths: paths, nodes, links, modes, band } = run;
  const mode = (p) => modes[paths.mode[p]], field = (name) => (p) => paths[name][p];
  const names = paths.links.map((route) =>
    route.length ? [links.source[route[0]], ...route.map((link) => links.target[link])].map((node) => nodes.name[node]) : ["?"]);
  // Title, value, and decimals for a number.
  const columns = [
    ["#", (p) => p, 0], ["Source", (p) => names[p][0]], ["Target", (p) => names[p].at(-1)], ["Mode", (p) => mode(p).mode],
    ["Gb/s", (p) => mode(p).bitrate_gbps, 1], ["km", field("length_km"), 0], ["First slot", field("first_slot"), 0],
    ["Centre, THz", (p) => band.start_thz + (paths.first_slot[p] + mode(p).slots / 2) * 0.0125, 5],
    ["Launch, dBm", field("launch_dbm"), 2], ["Q, dB", field("q_db"), 2], ["SNR, dB", field("snr_db"), 2],
    ["ASE only", field("snr_ase_db"), 1], ["SCI only", field("snr_sci_db"), 1], ["XCI only", field("snr_xci_db"), 1],
    ["Trx only", field("snr_transceiver_db"), 1], ["Path", (p) => names[p].join(" → ")],
  ];
  const text = names.map((path, p) => `${path.join(" → ")} ${mode(p).mode}`.toLowerCase());
  const filter = html("input", { type: "search", id: "filter", placeholder: "Filter by node or mode", "aria-label": "Filter lightpaths" });
  const body = html("tbody"), count = html("span", { id: "count", class: "hint", role: "status" });
  const previous = html("button", {}, "Previous"), next = html("button", {}, "Next");
  const order = names.map((_, p) => p), collator = new Intl.Collator("en", { numeric: true });
  let page = 0;

  function show(toPage) {
    const words = filter.value.toLowerCase().split(/\s+/), shown = order.filter((p) => words.every((word) => text[p].includes(word)));
    page = toPage;
    const rows = shown.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    body.replaceChildren(...rows.map((p) => html("tr", {}, columns.map(([, value, digits]) =>
      digits == null ? html("td", { class: "text" }, value(p)) : html("td", {}, number(value(p), digits))))));
    count.textContent = rows.length ? `${page * PAGE_ROWS + 1}–${page * PAGE_ROWS + rows.length} of ${number(shown.length, 0)}` : "No lightpath matches";
    previous.disabled = page === 0;
    next.disabled = (page + 1) * PAGE_ROWS >= shown.length;
  }

  const heads = columns.map(([title, value, digits]) => {
    const head = html("th", { class: digits == null ? "text" : "" }, html("button", {}, title));
    head.onclick = () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1, keys = names.map((_, p) => value(p) ?? 1e9);
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      order.sort((a, b) => sign * (digits == null ? collator.compare(keys[a], keys[b]) : keys[a] - keys[b]));
      show(0);
    };
    return head;
  });
  filter.oninput = () => show(0);
  previous.onclick = () => show(page - 1);
  next.onclick = () => show(page + 1);
  show(0);
  return panel("Lightpaths", "Click a heading to sort. The “only” columns give the SNR, in dB, that each kind of noise would leave by itself.",
    html("div", { class: "controls" }, filter, previous, next, count),
    html("div", { class: "scroll" }, html("table", { id: "lightpaths" }, html("thead", {}, html("tr", {}, heads)), body)));
}
