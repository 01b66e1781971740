"""Gives the packed lightpaths their final frequencies. This is the fourth of the paper's five stages.

It runs the spacing strategy that the settings name, which spreads the carriers to lower their cross-channel
interference. Where channels are already in service, it then repairs the plan by admission control, so that they all
keep their SNR.
"""

from jesm.optimise.case import Case, measures
from jesm.optimise.precalc import precalc
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import NoRoomError
from jesm.optimise.spacing.admission import admitted
from jesm.optimise.spacing.choice import spaced


def spacing(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Move the carriers over the whole band.

    A margin covers a new lightpath's own noise, but not what it adds to a lit channel's. Nor can the worst-case margin
    be proven where a line's response follows its load. In both cases the exact model has the last word.
    """
    if lightpaths.outcome.reason:
        return lightpaths
    try:
        may_move = len(lightpaths.route) and not (case.settings.switches and lightpaths.backup.any())
        moved = spaced(case, lightpaths) if may_move else lightpaths
    except NoRoomError as error:
        return lightpaths.with_outcome(reason=str(error))
    first_step = lightpaths.outcome.step == 0
    unproven = first_step and case.physics.line.follows_load and measures.least_margin_db(case, moved) < 0
    if not (case.lit.guarded.any() or unproven):
        return moved
    safe = admitted(case, moved, precalc(case, lightpaths.outcome.step), own_too=first_step)
    if measures.throughput_gbps(case, safe) or case.settings.objective == "cost":
        return safe
    if case.lit.guarded.any():
        return safe.with_outcome(
            reason="The lit channels' margins, not the spectrum, leave no room for a lightpath of every pair. Lower "
            "psd_uw_per_ghz, set power=per_lightpath, or set objective=cost to serve the pairs that fit."
        )
    return safe.with_outcome(
        reason="Some pair's only lightpaths fail the QoT check. Lower load, or add a more robust mode."
    )
