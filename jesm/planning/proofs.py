"""Gives a search's runs what its limits must allow for, since those hold for every plan and not for its variant alone.

That is the user's own prices, effort and budget, any retunes, and anything that may be built.
"""

from dataclasses import replace

from jesm.model.inputs import Inputs
from jesm.optimise.case import Case
from jesm.optimise.routing.stage import routes
from jesm.planning.expansion.networks import may_expand, widest_line_system
from jesm.planning.retuning.upgrades import Upgrades
from jesm.planning.runs import Run, Runs, Search
from jesm.settings import Settings


class Proofs:
    def __init__(self, inputs: Inputs, settings: Settings) -> None:
        """`inputs` are the user's own."""
        self.inputs, self.settings = inputs, settings

    def runs_of(self, search: Search) -> Runs:
        problem, runs, settings = search.problem.inputs, search.runs, self.settings
        psd, most_serving, widest = runs.direct.case.psd, None, None
        if settings.retune != "none" and len(problem.lit.mode):
            new_psd = psd if settings.power == "uniform" else settings.psd_max_uw_per_ghz
            most_serving = Upgrades(problem, settings).most_serving(new_psd)
        if may_expand(self.inputs, settings):
            line_system = widest_line_system(self.inputs, settings, psd)
            widest = Case(line_system.inputs, routes(line_system.inputs, settings), settings, line_system)
            widest.most_serving = most_serving

        def for_proofs(run: Run, own_settings: Settings) -> Run:
            case = run.case.with_settings(own_settings)
            if search.variant.is_unpriced:
                case = Case(
                    replace(case.inputs, prices=problem.prices, modes=problem.modes), case.options, own_settings
                )
            case.most_serving, case.widest = most_serving, widest
            return replace(run, case=case)

        groomed = for_proofs(runs.groomed, runs.groomed.case.settings) if runs.groomed else None
        return replace(runs, direct=for_proofs(runs.direct, settings), groomed=groomed)
