"""The stage that gives the lightpaths their final positions."""

from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.optimise.spacing import NoRoomError, strategy


def spacing(case: Case, lightpaths: Lightpaths) -> Lightpaths:
    """Move the carriers over the whole band."""
    if lightpaths.outcome.reason:
        return lightpaths
    try:
        return strategy(case.settings.spacing)(case, lightpaths)
    except NoRoomError as error:
        return lightpaths.with_outcome(reason=str(error))
