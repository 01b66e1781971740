// This script builds the tables that sort, filter and turn pages.
const numberColumn = (title, name, digits) => ({ title, value: (row) => row[name], digits });
const rateColumn = (title, name) => ({ ...numberColumn(title, name, 0), cell: (row) => (row[name] < 10 ? amount(row[name]) : null) });

// Any dash or arrow matches a plain hyphen, with or without spaces round it.
const searchable = (text) => text.toLowerCase().replace(/\s*[-–—→↔>]+\s*/g, "-");

// A table that is too wide for its place shows each row as a card, so that no figure is cut.
function fitWidth(frame) {
  frame.classList.remove("stacked");
  frame.classList.toggle("stacked", frame.scrollWidth > frame.clientWidth + 1);
}
const fitAllTables = () => document.querySelectorAll(".frame").forEach(fitWidth);
window.addEventListener("resize", fitAllTables);

// On paper a table has all its rows, and a folded list is open.
let isPrinting = false;
for (const [event, state] of [["beforeprint", true], ["afterprint", false]])
  window.addEventListener(event, () => {
    isPrinting = state;
    for (const frame of document.querySelectorAll(".frame")) frame.dispatchEvent(new Event("refresh"));
    for (const details of document.querySelectorAll("details")) details.open = state;
  });

// On the screen only one page of rows is in the document at a time.
// A column has a `title` and a `value(row)`, with `digits` if that is a number, and perhaps a `cell(row)` to show in its place.
// `keep(row)` and `rowClass(row)` are asked again at each `refresh()`.
function listing(id, rows, someColumns, { pageRows = 25, filterBy = "name", alwaysFilter = false, controls = [], keep = () => true, rowClass = () => "" } = {}) {
  const columns = someColumns.filter(Boolean), isText = (column) => column.digits == null;
  const text = new Map(rows.map((row) => [row, searchable(columns.filter(isText).map(({ value }) => value(row)).join(" "))]));
  const filter = html("input", { type: "search", placeholder: `Filter by ${filterBy}`, "aria-label": `Filter ${id}`, value: choice(`filter-${id}`) });
  const body = html("tbody"), count = html("span", { class: "hint count", role: "status" }), filtered = html("p", { class: "hint print-only" });
  const previous = html("button", {}, "Previous"), next = html("button", {}, "Next");
  const heads = columns.map((column) => html("th", { class: isText(column) ? "text" : "" }, html("button", {}, column.title)));
  const frame = html("div", { class: "frame" }, html("table", { class: "listing" }, html("thead", {}, html("tr", {}, heads)), body));
  const order = [...rows], collator = new Intl.Collator("en", { numeric: true });
  let page = 0;

  function cell(column, row) {
    const content = column.cell?.(row) ?? (isText(column) ? column.value(row) : number(column.value(row), column.digits));
    return html("td", { class: isText(column) ? `text${column.wrap ? " wrap" : ""}` : "", "data-title": column.title }, content);
  }

  function show(toPage) {
    const words = searchable(filter.value).split(/\s+/);
    const matching = order.filter((row) => keep(row) && words.every((word) => text.get(row).includes(word)));
    page = toPage;
    const shown = isPrinting ? matching : matching.slice(page * pageRows, (page + 1) * pageRows);
    body.replaceChildren(...shown.map((row) => html("tr", { class: rowClass(row) }, columns.map((column) => cell(column, row)))));
    count.textContent = shown.length ? `${page * pageRows + 1}–${page * pageRows + shown.length} of ${number(matching.length, 0)}` : "Nothing matches";
    filtered.textContent = matching.length < rows.length ? `A filter leaves ${number(matching.length, 0)} of the ${number(rows.length, 0)} rows.` : "";
    previous.disabled = page === 0;
    next.disabled = (page + 1) * pageRows >= matching.length;
    if (frame.isConnected && !isPrinting) fitWidth(frame);
  }

  function sort(place, direction) {
    const column = columns[place], sign = direction === "ascending" ? 1 : -1, keys = new Map(rows.map((row) => [row, column.value(row)]));
    const compare = isText(column) ? collator.compare : (a, b) => a - b, blank = (row) => keys.get(row) == null;
    for (const head of heads) head.removeAttribute("aria-sort");
    heads[place].setAttribute("aria-sort", direction);
    order.sort((a, b) => blank(a) - blank(b) || sign * compare(keys.get(a), keys.get(b)));
  }

  const earlierSort = choice(`sort-${id}`);
  heads.forEach((head, place) => {
    for (const direction of ["ascending", "descending"]) if (earlierSort === `${columns[place].title} ${direction}`) sort(place, direction);
    head.onclick = () => {
      const direction = head.getAttribute("aria-sort") === "ascending" ? "descending" : "ascending";
      remember(`sort-${id}`, `${columns[place].title} ${direction}`);
      sort(place, direction);
      show(0);
    };
  });
  filter.oninput = () => {
    remember(`filter-${id}`, filter.value);
    show(0);
  };
  previous.onclick = () => show(page - 1);
  next.onclick = () => show(page + 1);
  frame.addEventListener("refresh", () => show(page));
  show(0);
  const hasPages = rows.length > pageRows;
  const element = html("div", { id }, html("div", { class: "controls" }, controls, (alwaysFilter || hasPages || filter.value) && filter, hasPages && [previous, next, count]), filtered, frame);
  return { element, refresh: () => show(page), restart: () => show(0) };
}
