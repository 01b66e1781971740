import networkx as nx
import numpy as np
import pytest

from jesm.optimise.refine import estimate
from tests.helpers import case_of

RING = nx.cycle_graph("ABCD")
nx.set_edge_attributes(RING, {("A", "B"): 300, ("B", "C"): 520, ("C", "D"): 780, ("D", "A"): 900}, "length_km")


@pytest.mark.parametrize("at_once", [1, 7, 20_000])
def test_a_mean_rate_is_the_mean_of_the_fastest_mode_over_the_noise(monkeypatch, at_once):
    monkeypatch.setattr(estimate, "_AT_ONCE", at_once)
    case = case_of(RING, routes=2)
    modes, low = case.modes, case.reach.linear_nsr
    found = estimate.at_mean_rates(case, 2 * low, low)
    assert len(found.pair) > 14
    for route, mode, rate_gbps in zip(found.route.values, found.mode.values, found.rate_gbps, strict=True):
        own = modes.carrier == modes.carrier[mode]
        nsr = low[route, modes.carrier[mode]] * np.linspace(1, 2, 2000)
        works = nsr[:, None] <= case.reach.tolerated_nsr[route, own]
        expected_gbps = (works * modes.bitrate_gbps[own]).max(axis=1).mean()
        assert rate_gbps == pytest.approx(expected_gbps, abs=modes.bitrate_gbps.max() / 200)
