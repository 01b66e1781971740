// These cards and panels give a run's main results, and the assumptions behind them.
const tbps = (gbps) => `${number(gbps / 1000)} Tb/s`;
const demandTitle = ([source, target, name]) => (name ? `${name} (${source} → ${target})` : `${source} → ${target}`);
const card = (title, value, hint, kind = "") => html("section", { class: kind }, title, html("b", {}, value), html("span", { class: "hint" }, hint));

function answerPanel({ answer, attention }) {
  return html("section", { id: "answer" }, html("p", { class: "lead" }, answer[0]), answer.slice(1).map((sentence) => html("p", {}, sentence)),
    attention.length > 0 && [html("h3", { class: "bad" }, "What needs attention"), list(attention)]);
}

// Say how many lightpaths, and how many restorations, would fail if their links were filled with channels.
function fullLoadText({ summary, restoration }) {
  if (summary.fail_when_full == null) return "";
  const margins_db = restoration?.lightpaths.q_full_db ?? [], failing = margins_db.filter((margin) => margin < 0).length;
  const own = summary.fail_when_full ? counted(summary.fail_when_full, "lightpath") : "no lightpath";
  return `. On full links ${own} of the intact network would fail${margins_db.length ? `, and ${number(failing, 0)} of the ${number(margins_db.length, 0)} that restore it` : ""}`;
}

function residualMarginCard(run) {
  const { min_q_db, by_failure } = run.summary, failure_db = least(by_failure.map((each) => each.min_q_db ?? Infinity));
  const cut = failure_db < Infinity ? `, and ${number(failure_db)} dB in a failure` : "";
  return min_q_db != null && card("Least residual margin", `${number(min_q_db)} dB`, `above the mode's threshold${cut}${fullLoadText(run)}`);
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
    overview.gain == null ? overview.has_steps && card("Gain", "–", `no plan was found ${worstCaseText(summary)}`)
      : card("Gain", `${overview.gain < 0 ? "" : "+"}${percent(overview.gain)}`, `over ${tbps(summary.excessive_throughput_gbps)} ${worstCaseText(summary)}`),
    grooms(summary) && overview.has_steps && groomingCard(overview, summary),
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
    hasYears(summary) ? discountedCard(summary) : !restores(summary) && overview.has_steps && card("Saving", percent(overview.saving), savingText(overview, summary)),
    restores(summary) && restorationCard(summary),
    grooms(summary) && overview.has_steps && groomingCard(overview, summary),
    card("Floor", money(summary.cost_floor), `no ${kindOfPlan(summary)} on any routes serves ${summary.shortfall_count ? "what this one does" : "the demand"} for less${restores(summary) ? ", even with no restoration" : ""}${above}`),
    summary.shortfall_count
      ? card("Unserved", `${rate(summary.unserved_gbps)}`, `of ${counted(summary.shortfall_count, "demand")}${worstYearText(summary)}; ${served}. ${overview.verdict}.`, "bad")
      : card("Unserved", "0 Gb/s", `all ${served}`),
  ];
}

const cards = (overview, run) => html("div", { class: "cards" }, (overview.least_cost ? costCards : throughputCards)(overview, run.summary), residualMarginCard(run));

function shortfallPanel(overview, run) {
  const { summary } = run, { shortfalls, shortfall_count: count, unserved_by_cause } = run.year == null ? summary : run.traffic;
  if (!count) return null;
  const causes = unserved_by_cause.map(([cause, gbps]) => `${cause}, ${rate(gbps)}`).join("; ");
  const lead = overview.least_cost ? `By cause${inYearText(run) || worstYearText(summary)}: ${causes}.` : `The throughput leaves out ${counted(summary.dropped_count, "pair")}.`;
  const cut = count > shortfalls.length ? ` These are the largest ${number(shortfalls.length, 0)} of ${number(count, 0)}; demands.csv has them all.` : "";
  return panel(overview.least_cost ? "What is unserved, and why" : "Dropped pairs", lead + cut,
    listing("shortfalls", shortfalls, [
      { title: "Demand", value: (each) => demandTitle([each.source, each.target, each.name]), wrap: true },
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
