// This panel shows a forecast's cost and demand by year, and lets the reader see the plan as it stands in one year.
const hasYears = (summary) => summary.by_year.length > 1;
const inYearText = ({ year, failure }) => (failure ? ` when ${failure} fails` : "") + (year == null ? "" : ` in year ${year}`);
const yearNames = ({ summary }) => ["all years", ...summary.by_year.map((each) => String(each.year))];
// The traffic is that of one year. With no year chosen, it is the last.
const trafficYearText = ({ summary, traffic }) => (hasYears(summary) ? ` in year ${traffic.year}` : "");

// Return the run with this year's lit lightpaths as `shown`, and this year's orders and traffic. With no year, include all years.
function inYear(run, year = null) {
  const shown = run.paths.filter((path) => year == null || path.lit || !(path.year > year));
  const orders = records(run.transceivers ?? { node: [] }).filter((row) => year == null || row.year === year || row.lit_transceivers);
  const own = (row) => (year == null || row.year === year ? row : { ...row, transceivers: 0, regenerator_transceivers: 0, spare_transceivers: 0 });
  const traffic = run.traffic_by_year?.find((each) => each.year === year) ?? run.traffic_by_year?.at(-1);
  return { ...run, year, traffic, shown, orders: orders.map(own), load: linkLoads(run, shown) };
}

function yearChart(years, id, yLabel, parts) {
  const xs = years.map((each) => each.year), total = (each) => sum(parts.map(({ value }) => value(each)));
  return html("div", { id }, chart({ xs: [xs[0] - 0.5, xs.at(-1) + 0.5], ys: [0, ...years.map(total)], xLabel: "Year", yLabel, whole: true, xText: (year) => (xs.includes(year) ? String(year) : "") }, (x, y) =>
    years.flatMap((each) => parts.map(({ name, value, colour, text = amount }, place) => {
      const top = sum(parts.slice(0, place + 1).map((part) => part.value(each))), width = 0.7 * (x(1) - x(0));
      return svg("rect", { x: x(each.year) - width / 2, y: y(top), width, height: y(0) - y(value(each)), fill: colour },
        svg("title", {}, `${each.year}: ${name} ${text(value(each))}`));
    }))));
}

function yearsPanel({ summary }) {
  const years = summary.by_year, short = years.some((each) => each.unserved_gbps > 0);
  const served = { name: "served, Tb/s", value: (each) => (each.asked_gbps - each.unserved_gbps) / 1000, colour: COLOURS[2] };
  const unserved = { name: "unserved, Tb/s", value: (each) => each.unserved_gbps / 1000, colour: FAILED };
  return panel("Years", "A lightpath is lit in its year, and never moves. Choose a year at the top of the page to see the plan as it stands then.",
    summary.notes.filter((note) => note.startsWith("The network fills")).map((note) => html("p", { class: "bad" }, note)),
    grid(yearChart(years, "year-cost", "Cost of the year", [{ name: "cost", value: (each) => each.cost, colour: COLOURS[0], text: money }]),
      yearChart(years, "year-demand", "Demand, Tb/s", short ? [served, unserved] : [served])),
    short && legend([["served", served.colour], ["unserved", FAILED]]),
    listing("years", years, [
      { title: "Year", value: (each) => String(each.year) }, moneyColumn("Cost", (each) => each.cost),
      numberColumn("Asked, Gb/s", "asked_gbps", 0), numberColumn("Unserved, Gb/s", "unserved_gbps", 0), numberColumn("Least residual margin, dB", "min_q_db", 2),
    ], { rowClass: (each) => (each.unserved_gbps > 0 ? "bad" : "") }).element);
}
