// These cards and panels give a run's main results, and the assumptions behind them.
const tbps = (gbps) => `${number(gbps / 1000)} Tb/s`;
const demandTitle = ([source, target, name]) => (name ? `${name} (${source} → ${target})` : `${source} → ${target}`);
const card = (title, value, hint, kind = "") => html("section", { class: kind }, title, html("b", {}, value), html("span", { class: "hint" }, hint));

function residualMarginCard({ min_q_db, fail_when_full, by_failure }) {
  const failure_db = least(by_failure.map((each) => each.min_q_db ?? Infinity)), cut = failure_db < Infinity ? `, and ${number(failure_db)} dB in a failure` : "";
  const full = fail_when_full == null ? "" : `; ${fail_when_full ? counted(fail_when_full, "lightpath") : "none"} would fail on full links`;
  return min_q_db != null && card("Least residual margin", `${number(min_q_db)} dB`, `SNR above the mode's threshold${cut}${full}`);
}

function discountedCard({ discounted_cost, discounted_floor, settings }) {
  return card("Discounted cost", money(discounted_cost), `at ${percent(100 * settings.discount_rate)} a year; its floor is ${money(discounted_floor)}`);
}

function equipmentText(summary) {
  const lit = summary.lit_lightpaths, regenerators = summary.regenerators ? ` with ${counted(summary.regenerators, "regenerator")}` : "";
  return counted(summary.lightpaths - lit, lit ? "new lightpath" : "lightpath") + regenerators + (lit ? `, beside ${number(lit, 0)} lit` : "");
}

// These say which plans the floor and the ceiling hold for, and what the worst-case margin was tried with.
const kindOfPlan = (summary) => (grooms(summary) ? "plan, groomed or direct," : "plan of direct lightpaths");
const worstCaseText = (summary) => `with the worst-case margin${grooms(summary) ? " and direct lightpaths" : ""}`;

function throughputCards(overview, summary) {
  const where = overview.own_routes_only ? "on this plan's routes; other routes may carry more" : `on any routes${overview.budget == null ? "" : ", within the budget"}`;
  return [
    card("Throughput", tbps(summary.throughput_gbps), `on ${equipmentText(summary)}`),
    summary.ceiling_gbps != null && card("Below the ceiling", percent(overview.below_ceiling), `no ${kindOfPlan(summary)} can pass ${tbps(summary.ceiling_gbps)} ${where}`),
    overview.budget != null && card("Cost", money(summary.cost), `of a budget of ${money(overview.budget)}`),
    overview.gain == null ? card("Gain", "–", `no plan was found ${worstCaseText(summary)}`)
      : card("Gain", `${overview.gain < 0 ? "" : "+"}${percent(overview.gain)}`, `over ${tbps(summary.excessive_throughput_gbps)} ${worstCaseText(summary)}`),
    grooms(summary) && groomingCard(overview, summary),
    residualMarginCard(summary),
  ];
}

function savingText({ saving }, summary) {
  if (saving != null) return `against ${money(summary.excessive_cost)} ${worstCaseText(summary)}`;
  if (summary.excessive_cost == null) return "no plan was found with the worst-case margin";
  const less = summary.throughput_gbps - summary.excessive_throughput_gbps;
  return less > 1e-6 ? `the worst-case margin serves ${rate(less)} less, at a cost of ${money(summary.excessive_cost)}`
    : "the plan with the worst-case margin costs nothing";
}

const worstYearText = (summary) => (hasYears(summary) && summary.shortfalls.length ? ` in year ${summary.shortfalls[0].year}, the worst` : "");

function costCards(overview, summary) {
  const above = overview.above_floor == null ? "" : `; this one is ${percent(overview.above_floor)} above`;
  const served = `${rate(summary.throughput_gbps)} are served${hasYears(summary) ? " in the last year" : ""}`;
  return [
    card("Cost", money(summary.cost), `${summary.settings.prices ? "the whole bill " : ""}for ${equipmentText(summary)}${summary.spares.length ? ", and the spares" : ""}${summary.retuned_lightpaths ? `, with ${counted(summary.retuned_lightpaths, "retune")}` : ""}`),
    hasYears(summary) ? discountedCard(summary) : !restores(summary) && card("Saving", percent(overview.saving), savingText(overview, summary)),
    restores(summary) && restorationCard(summary),
    grooms(summary) && groomingCard(overview, summary),
    card("Floor", money(summary.cost_floor), `no ${kindOfPlan(summary)} on any routes serves ${summary.shortfall_count ? "what this one does" : "the demand"} for less${restores(summary) ? ", even with no restoration" : ""}${above}`),
    summary.shortfall_count
      ? card("Unserved", `${rate(summary.unserved_gbps)}`, `of ${counted(summary.shortfall_count, "demand")}${worstYearText(summary)}; ${served}. ${overview.verdict}.`, "bad")
      : card("Unserved", "0 Gb/s", `all ${served}`),
    residualMarginCard(summary),
  ];
}

const cards = (overview, summary) => html("div", { class: "cards" }, (overview.least_cost ? costCards : throughputCards)(overview, summary));

function shortfallPanel(overview, { summary }) {
  const { shortfalls, shortfall_count: count } = summary;
  const causes = summary.unserved_by_cause.map(([cause, gbps]) => `${cause}, ${rate(gbps)}`).join("; ");
  const lead = overview.least_cost ? `By cause${worstYearText(summary)}: ${causes}.` : `The throughput leaves out ${counted(summary.dropped_count, "pair")}.`;
  const cut = count > shortfalls.length ? ` These are the largest ${number(shortfalls.length, 0)} of ${number(count, 0)}; demands.csv has them all.` : "";
  return panel(overview.least_cost ? "What is unserved, and why" : "Dropped pairs", lead + cut,
    listing("shortfalls", shortfalls, [
      { title: "Demand", value: (each) => demandTitle([each.source, each.target, each.name]) },
      overview.least_cost && { title: "Unserved, Gb/s", value: (each) => each.unserved_gbps, digits: 1 },
      { title: "Why", value: (each) => each.reason, wrap: true },
    ], { pageRows: 10 }).element);
}

function limitsPanel({ summary }) {
  const name = (entry) => `${entry.source} → ${entry.target}${entry.fibre ? ` (fibre ${entry.fibre})` : ""}`;
  const rows = (entries) => bars(entries.map((entry) => [name(entry), entry.weight, `${number(100 * entry.weight, 1)}%`]));
  const gap = summary.bound_gbps ? Math.max(0, 100 * (1 - summary.throughput_gbps / summary.bound_gbps)) : null;
  return panel("What limits throughput", "Links by their share of the value of spectrum in the bound. Links of like weight form a cut, and need upgrading together.",
    rows(summary.bottleneck_links),
    summary.bottleneck_pairs.length > 0 && html("p", { class: "hint" }, "Pairs with no capacity to spare, and their share of the scarce spectrum:"), rows(summary.bottleneck_pairs.slice(0, 5)),
    !grooms(summary) && html("p", { class: "hint", id: "bound" }, `The bound is ${tbps(summary.bound_gbps)}, and the plan is ${percent(gap)} below it. `,
      "It measures the packing alone, with the routes and modes that the plan had to choose from."));
}

function assumptionsPanel(overview, { summary }) {
  const scopes = overview.least_cost ? [] : [["ceiling", summary.ceiling_scope], ["bound", summary.bound_scope]];
  const bound = scopes.filter(([, scope]) => scope).map(([limit, scope]) => `The ${limit} holds for ${scope}.`);
  const details = (title, items) => items.length > 0 && html("details", {}, html("summary", {}, title), list(items));
  const dropped = summary.dropped_pairs.map(demandTitle), more = summary.dropped_count - dropped.length;
  return panel("Assumptions", "", list([...summary.assumptions, ...summary.notes, ...bound]),
    details("Dropped pairs", more ? [...dropped, `and ${number(more, 0)} more`] : dropped),
    details("All settings", Object.entries(summary.settings).map(settingText)));
}
