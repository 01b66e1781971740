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
from jesm.planning.runs import Runs

_FOR_RESTORATIONS_DB = 0.5  # one more set keeps this margin for the neighbours that a failure brings


def sets_of_retunes(runs: Runs) -> list[tuple[Retunes, float]]:
    """Give each set with its price. `runs` are those of a search that retunes nothing."""
    case, settings = runs.direct.case, runs.direct.case.settings
    upgrades, choice = Upgrades(case.inputs, settings), Choice(case, runs.direct.design, case.prices)
    design = (runs.groomed or runs.direct).design
    new = design.lightpaths.where(~design.lightpaths.is_lit & loop.is_plan(design.outcome, settings))
    found: dict[bytes, tuple[Retunes, float]] = {}
    cautious = [upgrades.fastest(new, _FOR_RESTORATIONS_DB)] if settings.restores else []
    for fastest in (upgrades.fastest(new), upgrades.fastest(), *cautious):
        for chosen in choice.sets(fastest) if fastest else ():
            retunes = retunes_of(upgrades.compatible(chosen))
            price = float(case.prices.retunes(case.inputs.lit.mode[retunes.channel], retunes.mode).sum())
            if len(retunes.mode) and (settings.budget is None or price <= settings.budget):
                found.setdefault(np.append(retunes.channel, retunes.mode).tobytes(), (retunes, price))
    return list(found.values())
