"""A forecast from the settings `years` and `growth`, or from the traffic's own years."""

from dataclasses import replace

import numpy as np

from jesm.base import limits
from jesm.base.errors import InputError
from jesm.formats.demands import MOST_DEMAND
from jesm.network.inputs import Forecast, Traffic
from jesm.settings import Settings


def with_growth(traffic: Traffic, own: Forecast | None, settings: Settings) -> tuple[Traffic, Forecast | None]:
    """`own` is the forecast of the traffic's file. One year of it may be where the growth starts."""
    if own and len(own.year) > 1:
        _check(own, settings)
        return traffic, own
    if settings.years == 1:
        return traffic, own
    later = np.arange(settings.years)
    demand = np.outer((1 + settings.growth) ** later, traffic.demand)
    if demand.max() > MOST_DEMAND:
        raise InputError(
            f"With growth {settings.growth:g} for {settings.years} years a demand passes {MOST_DEMAND:g}. "
            "Growth is a fraction: write 0.3 for 30%."
        )
    return replace(traffic, demand=demand.max(axis=0)), Forecast.of(later + (own.year[0] if own else 1), demand)


def _check(own: Forecast, settings: Settings) -> None:
    lead = f"{settings.traffic}: it has {len(own.year)} years, from {own.year[0]} to {own.year[-1]}"
    if own.year[-1] - own.year[0] >= limits.YEARS:
        raise InputError(f"{lead}. Give at most {limits.YEARS}, and number them all in one way.")
    if settings.against_years:
        raise InputError(f"{lead}, but {settings.against_years} Or keep one year in the table.")
    if settings.growth or settings.years not in (1, len(own.year)):
        raise InputError(f"{lead}, and the settings years and growth give another forecast. Keep one.")
