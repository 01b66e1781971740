"""The last stage of a step."""

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.physics.snr import Q_TOLERANCE_DB


def qot_check(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Judge the step by the exact SNR. One with no lightpaths has no QoT failure; one that does not fit fails."""
    if lightpaths.outcome.reason:
        return lightpaths.with_outcome(passed=not len(lightpaths.route))
    min_q_db = case.least_q_db(lightpaths)
    return lightpaths.with_outcome(
        throughput_gbps=case.throughput_gbps(lightpaths), min_q_db=min_q_db, passed=min_q_db >= -Q_TOLERANCE_DB
    )
