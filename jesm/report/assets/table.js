const numberColumn = (title, name, digits) => ({ title, value: (row) => row[name], digits });

// Build a table that sorts, filters and pages. Only one page of rows is in the document at a time.
// A column has a `title` and a `value(row)`, with `digits` if that is a number, and perhaps a `cell(row)` to show in its place.
// `keep(row)` and `rowClass(row)` are asked again at each `refresh()`.
function listing(id, rows, someColumns, { pageRows = 25, filterBy = "name", alwaysFilter = false, controls = [], keep = () => true, rowClass = () => "" } = {}) {
  const columns = someColumns.filter(Boolean), isText = (column) => column.digits == null;
  const text = new Map(rows.map((row) => [row, columns.filter(isText).map(({ value }) => value(row)).join(" ").toLowerCase()]));
  const filter = html("input", { type: "search", placeholder: `Filter by ${filterBy}`, "aria-label": `Filter ${id}` });
  const body = html("tbody"), count = html("span", { class: "hint count", role: "status" });
  const previous = html("button", {}, "Previous"), next = html("button", {}, "Next");
  const order = [...rows], collator = new Intl.Collator("en", { numeric: true });
  let page = 0;

  function cell(column, row) {
    const content = column.cell?.(row) ?? (isText(column) ? column.value(row) : number(column.value(row), column.digits));
    return html("td", { class: isText(column) ? `text${column.wrap ? " wrap" : ""}` : "" }, content);
  }

  function show(toPage) {
    const words = filter.value.toLowerCase().split(/\s+/);
    const matching = order.filter((row) => keep(row) && words.every((word) => text.get(row).includes(word)));
    page = toPage;
    const shown = matching.slice(page * pageRows, (page + 1) * pageRows);
    body.replaceChildren(...shown.map((row) => html("tr", { class: rowClass(row) }, columns.map((column) => cell(column, row)))));
    count.textContent = shown.length ? `${page * pageRows + 1}–${page * pageRows + shown.length} of ${number(matching.length, 0)}` : "Nothing matches";
    previous.disabled = page === 0;
    next.disabled = (page + 1) * pageRows >= matching.length;
  }

  const heads = columns.map((column) => {
    const head = html("th", { class: isText(column) ? "text" : "" }, html("button", {}, column.title));
    head.onclick = () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1, keys = new Map(rows.map((row) => [row, column.value(row)]));
      const compare = isText(column) ? collator.compare : (a, b) => a - b, blank = (row) => keys.get(row) == null;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      order.sort((a, b) => blank(a) - blank(b) || sign * compare(keys.get(a), keys.get(b)));
      show(0);
    };
    return head;
  });
  filter.oninput = () => show(0);
  previous.onclick = () => show(page - 1);
  next.onclick = () => show(page + 1);
  show(0);
  const element = html("div", { id },
    html("div", { class: "controls" }, controls, (alwaysFilter || rows.length > pageRows) && filter, rows.length > pageRows && [previous, next, count]),
    html("div", { class: "scroll" }, html("table", { class: "listing" }, html("thead", {}, html("tr", {}, heads)), body)));
  return { element, refresh: () => show(page), restart: () => show(0) };
}
