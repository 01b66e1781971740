"""Chooses the sets of retunes for which the search is run again.

A retuned channel has less margin, and so leaves less room for new neighbours. The first sets therefore hold only
retunes whose SNR suffices beside the lightpaths that were found with no retune. The later ones take all that today's
load allows, which is best where little else is then needed.
"""

import numpy as np

from jesm.model.design import Retunes
from jesm.optimise import loop
from jesm.planning.retuning.choice import Choice
from jesm.planning.retuning.upgrades import Upgrades, retunes_of
from jesm.planning.runs import RetuneSets, Runs

_FOR_RESTORATIONS_DB = 0.5  # one more set keeps this margin for the neighbours that a failure brings


def choose_retunes(runs: Runs) -> RetuneSets:
    """`runs` are those of the first search, which retunes nothing."""
    case, settings = runs.direct.case, runs.direct.case.settings
    upgrades, choice = Upgrades(case.inputs, settings), Choice(case, runs.direct.design)
    design = (runs.groomed or runs.direct).design
    new = design.lightpaths.where(~design.lightpaths.is_lit & loop.is_plan(design.outcome, settings))
    found: dict[bytes, Retunes] = {}
    cautious = [upgrades.fastest(new, _FOR_RESTORATIONS_DB)] if settings.restores else []
    for fastest in (upgrades.fastest(new), upgrades.fastest(), *cautious):
        for chosen in choice.sets(fastest) if fastest else ():
            retunes = retunes_of(upgrades.compatible(chosen))
            is_affordable = settings.budget is None or len(retunes.mode) * case.prices.retune <= settings.budget
            if len(retunes.mode) and is_affordable:
                found.setdefault(np.append(retunes.channel, retunes.mode).tobytes(), retunes)
    return RetuneSets(tuple(found.values()), case.prices.retune)
