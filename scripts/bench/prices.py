"""The whole bill of five kinds of plan, and forecasts that need new fibre."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from jesm.base.bundle import RESOURCES
from scripts.bench.measure import Values, measure, operator_case
from scripts.pages import head, row

_KINDS: dict[str, Values] = {
    "direct": {},
    "groomed": {"grooming": "any"},
    "restored": {"restoration": "link"},
    "1+1 by a switch": {"protection": "link", "protection_by": "switch"},
    "1+1 by transceivers": {"protection": "link"},
}
_ITEMS = ("transceiver", "router_port", "add_drop", "protection_switch")
_FORECASTS = (("nobel-germany", 40, 0.33), ("polska", 2, 0.3))  # a network, Gb/s a unit, and growth


def whole_bill(folder: Path) -> Iterator[str]:
    study = operator_case("polska", "priced", 1) | {"years": 5, "growth": 0.2, "energy_price_per_kwh": 0.0002}
    study["prices"] = RESOURCES / "starter" / "prices.csv"
    results = measure([study | kind | {"saved_in": folder / name} for name, kind in _KINDS.items()])
    yield head("plan", "transceivers", "router ports", "add/drop", "switches", "energy", "in all", "floor", "status")
    for name, result in zip(_KINDS, results, strict=True):
        bill = pd.read_csv(folder / name / "bill.csv")
        by_item = bill["cost"].groupby(bill["item"].str.removeprefix("spare_")).sum()
        costs = [by_item.get(item, 0.0) for item in (*_ITEMS, "energy")]
        yield row(name, *(f"{cost:,.0f}" for cost in (*costs, result["cost"], result["cost_floor"])), result["status"])


def _unserved(result: Values) -> str:
    return f"{result['unserved_gbps'] / result['by_year'][-1]['asked_gbps']:.1%}"


def expansion(folder: Path) -> Iterator[str]:
    prices = {"prices": Path(__file__).with_name("fibre_prices.csv"), "years": 10}
    as_it_is = [operator_case(name, "flat", gbps) | prices | {"growth": growth} for name, gbps, growth in _FORECASTS]
    expanded = [case | {"expansion": ["fibres"]} for case in as_it_is]
    yield head(
        *(
            "network",
            "Gb/s a unit",
            "growth",
            "unserved as it is",
            "unserved",
            "new pairs",
            "their years",
            "their cost",
        ),
        *("discounted total", "floor", "seconds as it is", "seconds"),
    )
    for forecast, before, after in zip(_FORECASTS, measure(as_it_is), measure(expanded), strict=True):
        builds = pd.DataFrame(after["builds"])
        yield row(
            *forecast,
            *map(_unserved, (before, after)),
            len(builds),
            f"{builds['year'].min()} to {builds['year'].max()}",
            *(f"{cost:,.1f}" for cost in (builds["cost"].sum(), after["discounted_cost"], after["discounted_floor"])),
            *(f"{result['seconds']:.1f}" for result in (before, after)),
        )
