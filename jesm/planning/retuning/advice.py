"""Says what retuning has gained or could free, and suggests it where it is off and would help."""

from dataclasses import replace

from jesm.base.money import money
from jesm.costs.bill import bill_of
from jesm.costs.prices import Prices
from jesm.model.design import Design
from jesm.model.findings import Findings
from jesm.model.retuning import with_retuned_modes
from jesm.optimise.case import Case
from jesm.planning.retuning.choice import Choice
from jesm.planning.retuning.upgrades import Upgrades, freed_gbps

_NOTHING_TO_RETUNE = (
    "No lit channel can be retuned. One that is not fixed may take a mode that names the same transceiver, costs no "
    "more than its present mode, and fits its slots."
)


def with_retuning_advice(found: Findings, case: Case, design: Design) -> Findings:
    """`case` is the user's own problem."""
    settings, new = case.settings, design.lightpaths.where(~design.lightpaths.is_lit)
    if not len(case.lit.mode):
        return found
    upgrades = Upgrades(with_retuned_modes(case.inputs), settings)
    found = replace(found, retunable_gbps=freed_gbps(upgrades.fastest(new)))
    if settings.retune != "none" and not upgrades.is_allowed.any():
        return replace(found, notes=[*found.notes, _NOTHING_TO_RETUNE])
    if settings.retune != "none" or not (today := upgrades.fastest()):
        return found
    choice, is_short = (
        Choice(case, design, Prices(upgrades.physics.inputs, settings)),
        bool(found.shortfalls) or found.reason is not None,
    )
    if settings.objective == "throughput" or is_short:
        helpful, gain = choice.of_use(today), "carry more"
    elif not choice.sees_all:
        helpful, gain = choice.of_use(today) if len(new.mode) or len(design.spares.count) else [], "cost less"
    else:
        helpful, gain = choice.saving(today), "cost less"
    if not helpful:
        return found
    note = (
        f"{sum(len(each.retuned) for each in helpful):,} lit channels have the SNR for another mode of their own "
        f"transceivers, which would add {freed_gbps(helpful):,.10g} Gb/s over all directions. "
        f"With retune=mode, the plan may {gain}."
    )
    return replace(found, notes=[*found.notes, note])


def with_comparison(found: Findings, design: Design, without: tuple[Design, Prices] | None) -> Findings:
    """Say what a design's retunes gain over the best design `without` any, if there is one."""
    note = f"{len(design.retunes.mode):,} lit channels are retuned, and retunes.csv lists them. Without retuning, "
    if without is None:
        note += "no plan was found."
    else:
        other, prices = without
        bill, gbps = bill_of(other, prices), other.outcome.throughput_gbps
        note += f"the best plan found carries {gbps:,.0f} Gb/s at a cost of {money(bill.total)}"
        note += f", discounted {money(bill.discounted(prices))}." if len(prices.inputs.years) > 1 else "."
        if unrestored_gbps := max((each.unserved_gbps for each in other.failures), default=0.0):
            note += f" Its worst failure leaves {unrestored_gbps:,.0f} Gb/s unrestored."
    return replace(found, notes=[*found.notes, note])
