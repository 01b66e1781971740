"""Prices that only costs/ knows of must reach every search and the bill."""

import pandas as pd
import pytest

import jesm
from jesm.costs.prices import Prices

MODES = pd.DataFrame(
    {
        "mode": ["100G", "400G"],
        "baud_gbd": 32,
        "slots": 4,
        "bitrate_gbps": [100, 400],
        "threshold_db": 8,
        "cost": [1, 5],
    }
)
LINE = pd.DataFrame({"source": ["A", "B"], "target": ["B", "C"], "length_km": 80})


def plan(demands, **settings):
    traffic = pd.DataFrame(demands, columns=["source", "target", "demand"])
    return jesm.plan(LINE, traffic=traffic, modes=MODES, objective="cost", slots=48, **settings)


@pytest.fixture
def price(monkeypatch):
    def price(**prices):
        for item, value in prices.items():
            monkeypatch.setattr(Prices, item, value)

    return price


@pytest.mark.parametrize("settings", [{}, {"years": 2}, {"grooming": "any"}])
def test_a_price_for_add_drop_modules_makes_one_fast_lightpath_beat_four_slow_ones(price, settings):
    assert plan([("A", "C", 400)], **settings).lightpaths["mode"].tolist() == ["100G"] * 4
    price(add_drop_module=2.0, ports_per_module=2)
    assert plan([("A", "C", 400)], **settings).lightpaths["mode"].tolist() == ["400G"]


def test_the_bill_counts_whole_modules_and_each_cable_once(price):
    price(add_drop_module=0.25, ports_per_module=2, link=100.0)
    found = plan([("A", "C", 300), ("B", "A", 100)])
    # A and C each need 3 ports, so 2 modules, and B needs 1. Both cables are used.
    assert found.summary["cost"] == 4 * 1 + 5 * 0.25 + 2 * 100
    assert found.summary["cost_floor"] <= found.summary["cost"]
