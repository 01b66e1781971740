"""Says in a planner's words what a plan costs or carries, whether all is served and survives, and what to look into.

The terminal, the report and the workbook all open with these sentences.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from jesm.base.errors import listing
from jesm.base.money import money
from jesm.base.words import counted, rate
from jesm.model.findings import demand_title
from jesm.report import figures
from jesm.report.figures import Summary
from jesm.results.summary import verdict

# Unless a time limit was reached, only a note with one of these phrases needs attention. The report lists them all.
_IMPORTANT_NOTES = (
    "lit channels",
    "ask for no restoration",
    "filter_edge_ghz",
    "network fills",
    "nearly full",
    "With grooming=any",
    "moves to other grooming nodes",
)


def answer(summary: Summary) -> list[str]:
    """Give a few sentences, the most important first."""
    if summary["status"] == "infeasible":
        return [f"{verdict(summary)}. {summary['reason']}"]
    first = _cost(summary) if figures.is_cost_run(summary) else _throughput(summary)
    return [*first, *_equipment(summary), *_survival(summary)]


def _cost(summary: Summary) -> Iterator[str]:
    years, cost, floor = summary["by_year"], money(summary["cost"]), summary["cost_floor"]
    when = f" in year {years[-1]['year']}" if figures.has_years(summary) else ""
    if when:
        span = counted(years[-1]["year"] - years[0]["year"] + 1, "year")  # a forecast may skip years
        cost += f" over {span}, or {money(summary['discounted_cost'])} discounted"
    if summary["shortfalls"]:
        worst = f" in year {figures.worst_shortfalls(summary)[0]['year']}" if when else ""
        yield f"The plan costs {cost}, and leaves {rate(summary['unserved_gbps'])} unserved{worst}."
        yield f"It serves {rate(summary['throughput_gbps'])}{when}."
    else:
        yield f"The plan costs {cost}, and serves all the traffic: {rate(summary['throughput_gbps'])}{when}."
    if floor and floor >= summary["cost"] * (1 - 1e-9):
        yield "No plan with these settings serves that for less."
    elif floor:
        scope = " before discounting" * bool(when) + ", even with no restoration" * bool(summary["by_failure"])
        yield f"No plan with these settings serves that for less than {money(floor)}{scope}."
    if summary["direct_cost"] is not None:
        kind = "With no grooming" + " and no restoration" * bool(summary["by_failure"])
        yield f"{kind}, {rate(summary['direct_throughput_gbps'])} would be served for {money(summary['direct_cost'])}."


def _throughput(summary: Summary) -> Iterator[str]:
    gain, budget = figures.gain_percent(summary), summary["settings"].get("budget")
    spent = "" if budget is None else f" for {money(summary['cost'])} of its budget of {money(budget)}"
    more = f", which is {gain:.1f}% more than with the worst-case margin" if gain and gain >= 0.05 else ""
    yield f"The plan carries {rate(summary['throughput_gbps'])}{spent}{more}."
    if summary["ceiling_gbps"]:
        where = " on these routes" if summary["format_version"] == 1 else " with these settings"
        yield f"No plan{where} carries more than {rate(summary['ceiling_gbps'])}."
    if summary["direct_cost"] is not None:
        yield f"With no grooming it would carry {rate(summary['direct_throughput_gbps'])}."


def _equipment(summary: Summary) -> Iterator[str]:
    lit, retuned = summary["lit_lightpaths"], summary.get("retuned_lightpaths")
    text = f"The plan lights {counted(summary['lightpaths'] - lit, 'one-way lightpath')}"
    text += f" with {counted(summary['regenerators'], 'regenerator')}" * bool(summary["regenerators"])
    text += f" beside the {lit:,} in service" * bool(lit) + f", of which it retunes {retuned}" * bool(retuned)
    if summary["min_q_db"] is not None:
        text += f". The least residual margin is {summary['min_q_db'] + 1e-9:.2f} dB"
    yield f"{text}."
    if failing := summary["fail_when_full"]:
        yield f"If their links were filled with channels, {counted(failing, 'lightpath')} would lack margin."
    if builds := summary["builds"]:
        cables = listing(dict.fromkeys(f"{each['source']} – {each['target']}" for each in builds))
        when = f" from year {builds[0]['year']} on" * figures.has_years(summary)
        yield f"It builds fibres or bands{when} for {money(sum(each['cost'] for each in builds))}, on {cables}."


def _survival(summary: Summary) -> Iterator[str]:
    protection, failures = summary["settings"].get("protection", "none"), summary["by_failure"]
    if protection != "none":
        risks = "cable or risk group" if protection == "link" else "cable, risk group or transit node"
        yield f"Any protected traffic that it carries survives the failure of any one {risks}."
    if failures:
        bought, short = (
            sum(each["count"] for each in summary["spares"]),
            {each["failure"] for each in summary["unrestored"]},
        )
        spares = (
            f"{counted(bought, 'spare transceiver')} at a cost of {money(summary['spare_cost'])}"
            if bought
            else "no spares"
        )
        restored = f"{len(failures) - len(short):,} of the {len(failures):,}" if short else f"all {len(failures):,}"
        yield (
            f"The traffic that asks for restoration comes back in {restored} failures of a cable or risk group, "
            f"with {spares}."
        )
    elif protection == "none" and figures.is_cost_run(summary):
        yield "Nothing is protected or restored."


def _causes(rows: Iterable[dict[str, str]]) -> str:
    counts = Counter(each["cause"] for each in rows)
    causes = (f"{cause!r} for {count:,}" if len(counts) > 1 else repr(cause) for cause, count in counts.items())
    return f"The cause is {listing(causes)}."


def attention(summary: Summary) -> list[str]:
    """List what the reader must look into, but for the warnings."""
    found = []
    if summary["status"] == "partial" and (short := figures.worst_shortfalls(summary)):
        when = f" in year {short[0]['year']}" if figures.has_years(summary) else ""
        found.append(
            f"Not all is served{when}: it falls short for {counted(len(short), 'demand')}. {_causes(short)} "
            f"{verdict(summary)}. demands.csv has the reasons."
        )
    elif dropped := list(map(demand_title, summary["dropped_pairs"])):
        found.append(f"These demands were dropped as unreachable: {listing(dropped)}.")
    if unrestored := summary["unrestored"]:
        found.append(
            f"The worst failure leaves {rate(summary['unrestored_gbps'])} unrestored. {_causes(unrestored)} "
            f"{verdict(summary)}. unrestored.csv has the reasons."
        )
    for note in summary["notes"]:
        if summary["time_limit_reached"] or any(phrase in note for phrase in _IMPORTANT_NOTES):
            found.append(note)
    return found
