// These panels show the bill by year and by item, and the fibres and bands that the plan builds.
const BUILT = "#e69f00";
const YEARS_A_TABLE = 8; // more may not fit a printed page
const ITEM_NAMES = { fibre_km: "fibre", add_drop: "add/drop module", degree: "ROADM degree" };
const itemName = (item) => item.replace(/^\w+/, (word) => ITEM_NAMES[word] ?? word.replaceAll("_", " ")).replace(" per year", ", yearly cost");
const moneyColumn = (title, value) => ({ title, value, digits: 2, cell: (row) => money(value(row)) });

// Return, for each link, the builds on its fibre pair, the earliest first.
function buildsByLink({ nodes, links, summary }) {
  return links.source.map((source, link) => {
    const ends = [nodes.name[source], nodes.name[links.target[link]]];
    return summary.builds.filter((each) => each.fibre === links.parallel[link] && ends.includes(each.source) && ends.includes(each.target));
  });
}

function billPanels({ bill, summary }) {
  if (!bill) return [];
  const rows = records(bill).filter((row) => row.cost > 0), years = summary.by_year;
  const costOf = (item, year) => sum(rows.filter((row) => row.item === item && (year == null || row.year === year)).map((row) => row.cost));
  const items = [...new Set(rows.map((row) => row.item))].sort((a, b) => costOf(b) - costOf(a));
  // The items that have no colour of their own share the last.
  const groups = items.length > COLOURS.length ? [...items.slice(0, COLOURS.length - 1).map((item) => [item]), items.slice(COLOURS.length - 1)] : items.map((item) => [item]);
  const parts = groups.map((own, place) => ({
    name: own.length > 1 ? "the other items" : itemName(own[0]), colour: COLOURS[place], text: money,
    value: (each) => sum(own.map((item) => costOf(item, each.year))),
  }));
  const yearColumns = hasYears(summary) ? years.map(({ year }) => moneyColumn(`Year ${year}`, (item) => costOf(item, year))) : [];
  const itemColumn = { title: "Item", value: itemName }, share = { title: "Share, %", value: (item) => (100 * costOf(item)) / summary.cost, digits: 1 };
  const tables = [listing("bill", items, [itemColumn, moneyColumn("Cost", (item) => costOf(item)), share, ...yearColumns.slice(0, YEARS_A_TABLE)])];
  for (let first = YEARS_A_TABLE; first < yearColumns.length; first += YEARS_A_TABLE)
    tables.push(listing(`bill-${first}`, items, [itemColumn, ...yearColumns.slice(first, first + YEARS_A_TABLE)]));
  const watts = sum(bill.watts), power = watts ? ` The new equipment draws ${number(watts, 0)} W in the end.` : "";
  return [
    panel("The bill", `It adds up to ${money(summary.cost)}, before any discounting. bill.csv has it by site.${power}`, tables.map((table) => table.element)),
    (hasYears(summary) || summary.builds.length > 0) && grid(
      hasYears(summary) && panel("The bill by year", "", yearChart(years, "bill-by-year", "Cost of the year", parts), legend(parts.map(({ name, colour }) => [name, colour]))),
      summary.builds.length > 0 && buildPanel(summary)),
  ];
}

function buildPanel(summary) {
  return panel("What to build", "Each row is one band of one fibre pair. A new pair's first row includes its fibre.", listing("builds", summary.builds, [
    hasYears(summary) && { title: "Year", value: (each) => String(each.year) },
    { title: "Cable", value: (each) => `${each.name ? `${each.name}, ` : ""}${each.source} – ${each.target}` },
    numberColumn("Fibre", "fibre", 0),
    { title: "Band", value: (each) => each.band },
    moneyColumn("Price", (each) => each.cost),
  ], { pageRows: 10, filterBy: "year or node" }).element);
}
