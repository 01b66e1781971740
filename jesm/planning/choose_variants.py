"""Proposes the variants of a problem that are worth a search, from the designs that have been found so far.

The first round proposes the networks that the expansion planner chooses. That planner knows nothing of grooming or of
failures, and keeps the worst-case margin. So the later rounds try more where the best design still lacks something,
and on a small problem they try less. The last round proposes retunes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from jesm.costs.prices import Prices
from jesm.costs.ranking import rank_design
from jesm.model.design import Design, Retunes
from jesm.model.expansion import Additions, first_years, has_links_to_come
from jesm.model.inputs import Inputs
from jesm.model.risks import protected_rows, restored_rows
from jesm.planning.expansion.networks import every_addition_in_place, may_expand
from jesm.planning.expansion.planner import ExpansionPlanner
from jesm.planning.expansion.trials import with_fuller_cables_doubled, with_one_build_fewer
from jesm.planning.restoration.rounds import restored_designs
from jesm.planning.retuning.stage import sets_of_retunes
from jesm.planning.runs import Search
from jesm.planning.variants import MOST_NETWORKS, NETWORK_ROUNDS, Variant, Variants
from jesm.settings import Settings

_FEW_LIGHTPATHS = 100  # at an effort of 1, a design with no more is tried with each of its builds left out


def choose_variants(
    searches: Sequence[Search], inputs: Inputs, settings: Settings, turn: int, progress: Callable[[str], None]
) -> Variants:
    """`inputs` are the user's own, and `turn` counts the rounds from 0.

    With candidates, a run without `expansion` would try networks of its own. Those are tried here too, so that allowing
    expansion never gives a worse plan.
    """
    if turn < NETWORK_ROUNDS and may_expand(inputs, settings):
        progress("Choosing what to build")
    found = _proposed(searches, inputs, settings, turn)
    if settings.expansion and has_links_to_come(inputs):
        own = [each for each in searches if each.variant.is_without_expansion or not len(each.variant.additions.link)]
        others = _proposed(own, inputs, settings.model_copy(update={"expansion": []}), turn)
        found += [replace(other, is_without_expansion=True) for other in others if len(other.additions.link)]
    return Variants(tuple(found))


def _proposed(searches: Sequence[Search], inputs: Inputs, settings: Settings, turn: int) -> list[Variant]:
    if turn == NETWORK_ROUNDS:
        return list(_retuned(searches, inputs, settings))
    found = []
    has_other_prices = inputs.prices is not None and not Prices(inputs, settings).counts_only_modes
    if not turn and has_other_prices and settings.objective == "cost":
        found.append(Variant(is_unpriced=True))
    if may_expand(inputs, settings) and not inputs.no_basis:
        first = [] if turn else list(_planned(searches[0], inputs, settings))
        tried = [_network_of(search.variant, inputs) for search in searches]
        for variant in first or islice(_trials(searches, inputs, settings), MOST_NETWORKS):
            if _network_of(variant, inputs) not in tried:
                tried.append(_network_of(variant, inputs))
                found.append(variant)
    return found[: MOST_NETWORKS // 2]


def _network_of(variant: Variant, inputs: Inputs) -> object:
    """A search that is given its routes may take a link too early, so it does not stand for one that finds its own."""
    return variant.additions.rows, bool(variant.routes and first_years(inputs).any())


def _design_of(search: Search) -> Design | None:
    return next(restored_designs(search.runs, search.rounds) if search.rounds else iter(search.designs), None)


def _best(searches: Sequence[Search], settings: Settings) -> tuple[Search, Design | None]:
    """Give the search with the best design, of those that know the prices."""
    found = [(own, design) for own in searches if not own.variant.is_unpriced and (design := _design_of(own))]
    ranks = [rank_design(design, Prices(own.problem.inputs, settings)) for own, design in found]
    return found[ranks.index(max(ranks))] if found else (searches[0], None)


def _lacks_something(design: Design | None) -> bool:
    if design is None:
        return True
    return (
        bool(design.dropped) or any(design.outcome.unserved_by_year) or any(own.unrestored for own in design.failures)
    )


def _planned(first: Search, inputs: Inputs, settings: Settings) -> Iterator[Variant]:
    """A network that has room for 1+1 protection has room for restoration, and is joined up after any one failure."""
    if direct := ExpansionPlanner(inputs, settings, Retunes.of([])).variant():
        yield direct
    if settings.restores and (direct or _lacks_something(_design_of(first))):
        kind = "link" if settings.protection == "none" else settings.protection
        as_protected = settings.model_copy(update={"protection": kind, "protection_by": "transceivers"})
        protected = np.where(restored_rows(inputs.traffic), 1.0, protected_rows(inputs.traffic, settings))
        inputs = replace(inputs, traffic=replace(inputs.traffic, protected=protected))
        if with_backups := ExpansionPlanner(inputs, as_protected, Retunes.of([])).variant():
            yield Variant(with_backups.additions)


def _trials(searches: Sequence[Search], inputs: Inputs, settings: Settings) -> Iterator[Variant]:
    search, design = _best(searches, settings)
    if settings.budget is not None:
        return
    if _lacks_something(design):
        if design and settings.objective == "cost":
            yield Variant(with_fuller_cables_doubled(search, design, inputs, settings))
        yield Variant(Additions.of([*search.variant.additions.rows, *every_addition_in_place(inputs, settings).rows]))
    if design and len(design.lightpaths.mode) <= _FEW_LIGHTPATHS * settings.effort:
        yield from map(Variant, with_one_build_fewer(search, design, inputs, settings))


def _retuned(searches: Sequence[Search], inputs: Inputs, settings: Settings) -> Iterator[Variant]:
    """Try retunes on the user's own network, with and without the price table, and on the best other one."""
    best = _best(searches, settings)[0]
    for search in (own for own in searches if own is best or not len(own.variant.additions.link)):
        for retunes, price in sets_of_retunes(search.runs):
            if search.variant.placed is None:
                yield replace(search.variant, retunes=retunes, reserved=search.variant.reserved + price)
            elif planned := ExpansionPlanner(inputs, settings, retunes).variant():
                yield planned
