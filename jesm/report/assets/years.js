// This panel shows a forecast's cost and demand by year, and lets the reader see the plan as it stands in one year.
const hasYears = (summary) => summary.by_year.length > 1;
const inYearText = ({ year, failure }) => (failure ? ` when ${failure} fails` : "") + (year == null ? "" : ` in year ${year}`);

// Return the run with this year's lit lightpaths as `shown`, and this year's orders. With no year, include all years.
function inYear(run, year = null) {
  const shown = run.paths.filter((path) => year == null || path.lit || !(path.year > year));
  const orders = records(run.transceivers ?? { node: [] }).filter((row) => year == null || row.year === year || row.lit_transceivers);
  const own = (row) => (year == null || row.year === year ? row : { ...row, transceivers: 0, regenerator_transceivers: 0, spare_transceivers: 0 });
  return { ...run, year, shown, orders: orders.map(own), load: linkLoads(run, shown) };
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

// `onChoice` gets the year, or null for all of them.
function yearsPanel({ summary }, onChoice) {
  const years = summary.by_year, short = years.some((each) => each.unserved_gbps > 0);
  const served = { name: "served, Tb/s", value: (each) => (each.asked_gbps - each.unserved_gbps) / 1000, colour: COLOURS[2] };
  const unserved = { name: "unserved, Tb/s", value: (each) => each.unserved_gbps / 1000, colour: FAILED };
  return panel("Years", "A lightpath is lit in its year, and never moves. Choose a year to see its map, spectrum and order list. SNR and residual margin are those of the last year.",
    summary.notes.filter((note) => note.startsWith("The network fills")).map((note) => html("p", { class: "bad" }, note)),
    grid(yearChart(years, "year-cost", "Cost of the year", [{ name: "cost", value: (each) => each.cost, colour: COLOURS[0], text: money }]),
      yearChart(years, "year-demand", "Demand, Tb/s", short ? [served, unserved] : [served])),
    short && legend([["served", served.colour], ["unserved", FAILED]]),
    html("div", { class: "controls" }, chooser("Year", ["all years", ...years.map((each) => String(each.year))], (place) => onChoice(years[place - 1]?.year))));
}
