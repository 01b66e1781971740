"""Groomed traffic stays where it is, and otherwise takes the shortest way that costs no more."""

import pandas as pd
import pytest

import jesm
from tests.questions.networks import MODES, RING, plan_of, traffic

STUDY = {"grooming": "any", "modes": MODES[:1]}
SCARCE = {"years": 2, "growth": 1.2, "slots": 13, "modes": MODES.assign(slots=[3, 5, 5], cost=[1, 2, 2])}
AROUND = {"AB": 10, "BC": 10, "CD": 10, "DA": 10}


def lit_ring():
    paths = ["A>B", "B>C", "C>D", "D>A"]
    return pd.DataFrame({"path": paths, "center_thz": 193.7, "mode": "100G", "launch_dbm": 0, "two_way": "yes"})


def stops(plan, ends):
    own = plan.flows[plan.flows["demand_source"] + plan.flows["demand_target"] == ends]
    return {(row.year, "".join(row.stops)): pytest.approx(row.gbps) for row in own.itertuples()}


def test_of_two_free_ways_the_shorter_is_taken():
    for lengths_km, expected in (([100, 100, 300, 300], "ABC"), ([300, 300, 100, 100], "ADC")):
        plan = plan_of(traffic(AC=50, **AROUND), RING.assign(length_km=lengths_km), lit=lit_ring(), **STUDY)
        assert (plan.summary["cost"], stops(plan, "AC")) == (0, {(1, expected): 50})


def test_a_flow_starts_where_it_can_stay_and_demands_csv_has_the_worst_latency():
    """A to B fills its connection in the second year, so A to C goes the long way round from the first."""
    demands = pd.DataFrame({"source": "A", "target": ["B", "C"], 2027: [10, 50], 2028: [100, 50]})
    plan = plan_of(demands, lit=lit_ring(), max_transits=1, **STUDY)
    assert stops(plan, "AC") == {(2027, "ADC"): 50, (2028, "ADC"): 50}
    plan.flows.at[plan.flows.index[-1], "stops"] = list("ABC")
    assert plan.demands["latency_ms"][1] == pytest.approx(700 * 0.0049)


def test_a_flow_of_the_lit_plan_stays_although_a_shorter_way_has_become_free():
    first = plan_of(traffic(AB=100, AC=50), lit=lit_ring(), max_transits=1, **STUDY)
    later = plan_of(traffic(AB=10, AC=50, CD=5), lit=first, max_transits=1, **STUDY)
    assert stops(later, "AC") == {(1, "ADC"): 50}


def test_a_plan_that_is_nearly_full_says_what_growth_fills_it():
    """The fibre holds twelve channels of 100 Gb/s."""

    def notes(gbps):
        return " ".join(plan_of(traffic(AB=gbps), RING[:1], modes=MODES[:1]).summary["notes"])

    assert "a quick search finds no room for 15% more of the traffic" in notes(1070)
    assert "nearly full" not in notes(900)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_connection_that_holds_no_groomed_client_is_not_offered_to_the_flows():
    """Only the demands with small clients of their own can use a 100G connection."""
    demands = pd.concat([traffic(BA=gbps) for gbps in (50, 1, 900)]).assign(
        name=["a", "b", "c"], protected=["no", "yes", "no"], disjoint_from=["", "a", "b"], client_gbps=[10, None, 100]
    )
    plan = plan_of(demands, grooming="any", client_gbps=150, protection="node", two_way=False, **SCARCE)
    assert jesm.check(plan).valid
