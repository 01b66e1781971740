"""The quality-of-transmission (QoT) check is the last stage of each step of the margin loop."""

from jesm.optimise.case import Case, measures
from jesm.optimise.records import Lightpaths


def qot_check(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Judge the step by the exact SNR. One with no lightpaths has no QoT failure; one that does not fit fails."""
    if lightpaths.outcome.reason:
        return lightpaths.with_outcome(passed=not len(lightpaths.route))
    return measures.judged(case, lightpaths)
