"""A price table reaches every search, and the bill counts whole devices."""

import pandas as pd
import pytest

import jesm
from tests.bills import cost_by_hand

MODES = pd.DataFrame({"mode": ["100G", "400G"], "bitrate_gbps": [100, 400], "cost": [1, 5]}).assign(
    baud_gbd=32, slots=4, threshold_db=8
)
RING = pd.DataFrame({"source": ["A", "B", "C"], "target": ["B", "C", "A"], "length_km": 80})
STUDY = {"modes": MODES, "objective": "cost", "slots": 48, "effort": 0.2}


def table(*rows):
    columns = ["item", "price", "size", "cost_per_year", "watts"]
    return pd.DataFrame([dict(zip(columns, row, strict=False)) for row in rows])


def plan(demands, **settings):
    return jesm.plan(RING, traffic=pd.DataFrame(demands, columns=["source", "target", "demand"]), **STUDY | settings)


def quantities(found):
    return found.bill.groupby("item")["quantity"].sum().to_dict()


@pytest.mark.parametrize(
    "settings", [{}, {"years": 2}, {"grooming": "any"}, {"protection": "link"}, {"restoration": "link"}]
)
@pytest.mark.parametrize("prices", [table(("add_drop", 2, 2)), table(("router_port", 1, 400))])
def test_the_other_equipment_makes_one_fast_lightpath_beat_four_slow_ones(prices, settings):
    assert set(plan([("A", "C", 400)], **settings).lightpaths["mode"]) == {"100G"}
    assert set(plan([("A", "C", 400)], prices=prices, **settings).lightpaths["mode"]) == {"400G"}


def test_one_way_traffic_pays_for_whole_devices():
    prices = table(("add_drop", 0.25, 2), ("router_port", 0.1, 100), ("router_port", 9, 400))
    found = plan([("A", "C", 300), ("B", "A", 100)], prices=prices)
    # A and C each need 3 transceivers, so 2 modules, and B needs 1.
    assert quantities(found) == {"transceiver": 7, "router_port": 7, "add_drop": 5}
    assert found.summary["cost"] == pytest.approx(7 + 0.7 + 1.25) == found.bill["cost"].sum()
    assert found.summary["cost_floor"] <= found.summary["cost"]


def test_running_costs_are_paid_in_each_year_from_the_purchase_on(tmp_path):
    prices, modes = table(("router_port", 2, 400, 0.5, 100)), MODES[:1].assign(watts=50)
    found = plan([("A", "B", 100)], prices=prices, modes=modes, years=3, growth=0.4, energy_price_per_kwh=0.001)
    a_year = 2 * (0.5 + 150 * 8.76 * 0.001)  # for one connection, of which year 2 adds a second
    assert found.years["cost"].tolist() == pytest.approx([6 + a_year, 6 + 2 * a_year, 2 * a_year])
    found.save(tmp_path / "plan")
    prices.to_csv(tmp_path / "prices.csv")
    assert found.summary["cost"] == pytest.approx(cost_by_hand(tmp_path / "plan", tmp_path / "prices.csv"))


def test_a_regenerator_has_no_router_port_and_lit_channels_have_paid_for_their_modules():
    line, prices = RING[:2].assign(length_km=1500), table(("router_port", 10), ("add_drop", 100, 2))
    study = STUDY | {
        "modes": MODES[:1].assign(threshold_db=13),
        "regenerators": "any",
        "prices": prices,
        "two_way": True,
    }
    traffic = pd.DataFrame({"source": ["A"], "target": ["C"], "demand": [100]})
    first = jesm.plan(line, traffic=traffic, **study)
    assert quantities(first) == {"transceiver": 4, "router_port": 2, "add_drop": 3}
    second = jesm.plan(line, traffic=traffic.assign(demand=200), lit=first, **study)
    assert quantities(second) == {"transceiver": 4, "router_port": 2, "add_drop": 1}


def test_a_budget_pays_for_the_whole_bill():
    found = plan([("A", "B", 1)], objective="throughput", budget=20, prices=table(("router_port", 4, 400)))
    assert (found.summary["throughput_gbps"], found.summary["cost"]) == (400, 18)


def test_a_switch_protects_with_one_transceiver_at_each_end(tmp_path):
    study = {"protection": "link", "prices": table(("protection_switch", 0.25)), "two_way": True}
    found = plan([("A", "B", 200)], protection_by="switch", **study)
    assert quantities(found) == {"transceiver": 4, "protection_switch": 4}
    assert quantities(plan([("A", "B", 200)], **study)) == {"transceiver": 8}
    assert (found.lightpaths.groupby("connection")[["center_thz", "mode"]].nunique() == 1).all(axis=None)
    found.lightpaths.loc[found.lightpaths["role"] == "backup", "mode"] = "400G"
    assert not jesm.check(found).valid


def test_a_mode_that_is_no_longer_sold_describes_lit_channels_and_is_never_ordered():
    modes = MODES.assign(orderable=["no", "yes"], transceiver=["old", "new"])
    lit = pd.DataFrame({"path": ["A>B"], "center_thz": 193.7, "mode": "100G", "launch_dbm": 0})
    found = plan([("A", "B", 200)], modes=modes, lit=lit, restoration="link")
    assert set(found.bill["description"]) == {"400G"}
    freed = plan([("A", "B", 100)], modes=modes, lit=lit, restoration="link")
    assert (freed.summary["status"], freed.summary["cost"], list(freed.restorations["mode"])) == ("ok", 0, ["100G"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("degree", 1), ("amplifer", 1)], "row 3: there is no item 'amplifer'. Did you mean 'amplifier'"),
        ([("degree", -1)], "row 2: price is -1, which is negative"),
        ([("degree", 1), ("degree", 2)], "row 3: degree has a price on row 2 already"),
        ([("transceiver", 1)], "the cost of its mode"),
        ([("degree", "€1"), ("amplifier", "$1")], "are in EUR, USD"),
        ([("add_drop", 1, 2.5)], "Give a whole number"),
    ],
)
def test_a_bad_price_is_refused_by_row(rows, message):
    with pytest.raises(jesm.InputError, match=message):
        plan([("A", "B", 100)], prices=table(*rows))


def test_tables_in_different_currencies_are_refused():
    with pytest.raises(jesm.InputError, match="modes DataFrame in USD, prices DataFrame in EUR"):
        plan([("A", "B", 100)], modes=MODES.assign(cost="$10"), prices=table(("degree", 5)).assign(currency="EUR"))


def test_an_edited_bill_fails_the_check(tmp_path):
    plan([("A", "B", 100)], prices=table(("router_port", 3))).save(tmp_path)
    bill = pd.read_csv(tmp_path / "bill.csv")
    bill[bill["item"] != "router_port"].to_csv(tmp_path / "bill.csv", index=False)
    assert any("bill.csv" in problem for problem in jesm.check(tmp_path).problems)
