"""Each year's figures, and when the network fills."""

import numpy as np

from jesm.base.errors import listing
from jesm.model.findings import Limits, Shortfall, Year
from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths

_FOR_GOOD = ("reach", "rules", "protection")  # the causes of a shortfall that no more spectrum would mend


def figures(case: Case, plan: Lightpaths, short: list[Shortfall]) -> list[Year]:
    found = []
    asked_gbps = (case.inputs.demand_by_year.sum(axis=1) * (case.settings.gbps_per_unit or 1.0)).tolist()
    for turn, (year, own) in enumerate(zip(case.inputs.years, case.years, strict=True)):
        is_last = turn == len(case.inputs.years) - 1
        found.append(
            Year(
                year=year,
                asked_gbps=plan.outcome.throughput_gbps if own.asked_gbps is None else round(asked_gbps[turn], 6),
                unserved_gbps=round(sum((each.unserved_gbps for each in short if each.year == year), 0.0), 6),
                cost=measures.cost(case, plan.take(np.flatnonzero(plan.year == turn))),
                min_q_db=(plan if is_last else measures.judged(own, plan.lit_by(turn))).outcome.min_q_db,
            )
        )
    return found


def filling_notes(case: Case, short: list[Shortfall], limits: Limits) -> list[str]:
    blocked = [each for each in short if each.cause not in _FOR_GOOD]
    if not blocked or len(case.inputs.years) == 1:
        return []
    year = blocked[0].year
    unserved_gbps = sum(each.unserved_gbps for each in blocked if each.year == year)
    note = f"The network fills in year {year}, when this plan has no room for {unserved_gbps:,.6g} Gb/s."
    if links := [f"{link.source} → {link.target}" for link in limits.bottleneck_links or ()]:
        note += f" These links would have to grow first, by a fibre or a band: {listing(dict.fromkeys(links))}."
    return [note]
