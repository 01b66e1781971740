"""Build the forecast of demand by year, from the settings `years` and `growth` or from the traffic's own years."""

from dataclasses import replace

import numpy as np

from jesm.base import limits
from jesm.base.errors import InputError
from jesm.formats.source import Source
from jesm.formats.traffic.demands import MOST_DEMAND, Demand
from jesm.model.inputs import Forecast, Traffic
from jesm.settings import Settings


def with_growth(traffic: Traffic, own: Forecast | None, settings: Settings) -> tuple[Traffic, Forecast | None]:
    """Return the traffic, with each demand at its peak over the years, and its forecast.

    `own` is the forecast in the traffic's file. If it has several years it is kept. If it has one, the growth starts
    from that year.
    """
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


def with_own_growth(source: Source, demands: list[Demand], settings: Settings) -> list[Demand] | None:
    """Give each demand its years, at its row's growth or else the setting's. Return None if no row's applies."""
    if all(entry.growth is None for entry in demands):
        return None
    given_years = {year for entry in demands for year, _ in entry.by_year}
    if len(given_years) > 1:
        source.warn("its growth column was not used, since it states the demands of several years.")
        return None
    if settings.years == 1:
        source.warn("its growth column has no effect, since years is 1. Set years to the length of the forecast.")
        return None
    first_year, grown = min(given_years, default=1), []
    for entry in demands:
        growth = settings.growth if entry.growth is None else entry.growth
        by_year = tuple((first_year + later, entry.demand * (1 + growth) ** later) for later in range(settings.years))
        if by_year[-1][1] > MOST_DEMAND:
            cause = f"with growth {growth:g} for {settings.years} years its demand passes {MOST_DEMAND:g}."
            raise source.error(f"{cause} Lower one of them.", entry.where)
        grown.append(entry._replace(demand=sum(demand for _, demand in by_year), by_year=by_year))
    return grown


def _check(own: Forecast, settings: Settings) -> None:
    """Refuse a file's forecast that is too long, or that conflicts with the settings."""
    lead = f"{settings.traffic}: it has {len(own.year)} years, from {own.year[0]} to {own.year[-1]}"
    if own.year[-1] - own.year[0] >= limits.YEARS:
        raise InputError(f"{lead}. Give at most {limits.YEARS}, and number them all in one way.")
    if settings.against_years:
        raise InputError(f"{lead}, but {settings.against_years} Or keep one year in the table.")
    if settings.growth or settings.years not in (1, len(own.year)):
        raise InputError(f"{lead}, and the settings years and growth give another forecast. Keep one.")
