"""Forecasts, planned together and year by year."""

from collections.abc import Iterator
from pathlib import Path

from scripts.bench.measure import Values, measure, operator_case
from scripts.pages import head, row

# A network, a mode table, Gb/s a unit, years and growth.
_FORECASTS = (
    ("nobel-germany", "flat", 40, 7, 0.33),
    ("nobel-germany", "priced", 40, 7, 0.33),
    ("polska", "priced", 2, 8, 0.3),
    ("polska", "priced", 2, 4, 0.1),
    ("nobel-germany", "flat", 40, 10, 0.2),
    ("nobel-germany", "flat", 40, 10, 0.33),
)
_WORST_CASE = {"margin": "excessive", "spacing": "none"}


def _year_by_year(folder: Path, forecasts: list[Values]) -> list[list[Values]]:
    """For each forecast, the summaries of its years, each planned with the one before it lit."""
    found: list[list[Values]] = [[] for _ in forecasts]
    for year in range(max(forecast["years"] for forecast in forecasts)):
        cases = {
            number: forecast
            | {"years": 1, "growth": 0, "gbps_per_unit": forecast["gbps_per_unit"] * (1 + forecast["growth"]) ** year}
            | {"saved_in": folder / f"{number}-{year}", "lit": folder / f"{number}-{year - 1}" if year else None}
            for number, forecast in enumerate(forecasts)
            if year < forecast["years"]
        }
        for number, result in zip(cases, measure(list(cases.values())), strict=True):
            found[number].append(result)
    return found


def _bill(by_year: list[Values]) -> str:
    """The discounted cost, and the part of the last year's demand that is unserved."""
    discounted = sum(own["cost"] / 1.1**turn for turn, own in enumerate(by_year))
    unserved = by_year[-1]["unserved_gbps"] / by_year[-1]["asked_gbps"]
    return f"{discounted:,.1f}" + (f" ({unserved:.1%})" if unserved else "")


def years(folder: Path) -> Iterator[str]:
    forecasts = [
        operator_case(network, modes, gbps) | {"years": count, "growth": growth}
        for network, modes, gbps, count, growth in _FORECASTS
    ]
    last_years = [
        operator_case(network, modes, gbps * (1 + growth) ** (count - 1))
        for network, modes, gbps, count, growth in _FORECASTS
    ]
    in_turn = _year_by_year(folder, [*forecasts, *(forecast | _WORST_CASE for forecast in forecasts)])
    bills = [_bill([result["by_year"][0] for result in own]) for own in in_turn]
    yield head(
        *("network", "modes", "Gb/s a unit", "years", "growth", "together", "floor"),
        *("year by year", "with the worst-case margin", "seconds", "the last year alone"),
    )
    for number, (together, alone) in enumerate(zip(measure(forecasts), measure(last_years), strict=True)):
        yield row(
            *_FORECASTS[number],
            _bill(together["by_year"]),
            f"{together['discounted_floor']:,.1f}",
            *bills[number :: len(forecasts)],
            *(f"{result['seconds']:.1f}" for result in (together, alone)),
        )
