"""The limits that count cross-channel interference (XCI), against every layout of tiny networks."""

import numpy as np
import pytest

import jesm
from jesm.base.arrays import Ragged
from jesm.optimise.limits.ceiling import Ceiling
from scripts.reference import paper_settings
from tests.helpers import case_of

HEADER = "mode,baud_gbd,slots,bitrate_gbps,threshold_db\n"
COUNTED = "interference between lightpaths counted"
# Each has its cables, the paths of each demand, its carriers as (GBd, slots), and its slots.
SHAPES = {
    "one link": (["AB"], [["AB"]], [(25, 2)], 16),
    "two baud rates": (["AB"], [["AB"]], [(22, 2), (36, 3)], 13),
    "a line": (["AB", "BC"], [["AB"], ["ABC"]], [(25, 2)], 10),
    "a triangle": (["AB", "BC", "AC"], [["AC", "ABC"]], [(25, 2)], 8),
}


def layouts(options, first=0, taken=frozenset()):
    """Every set of options that do not overlap. An option ends with the set of its links and slots."""
    yield []
    for number in range(first, len(options)):
        if not taken & options[number][-1]:
            yield from ([options[number], *rest] for rest in layouts(options, number + 1, taken | options[number][-1]))


class Tiny:
    """Its thresholds lie among the SNRs that its layouts give, so that XCI decides the modes."""

    def __init__(self, write, shape, seed):
        random, (cables, paths, carriers, slots) = np.random.default_rng(seed), SHAPES[shape]
        links = "".join(f"{a},{b},{random.integers(300, 900)}\n" for a, b in cables)
        traffic = "".join(f"{own[0][0]},{own[0][-1]},1\n" for own in paths)
        self.settings = {
            "network": write("links.csv", "source,target,length_km\n" + links),
            "traffic": write("traffic.csv", "source,target,demand\n" + traffic),
            "physics": ["paper", "realistic"][seed % 2],
            "psd_uw_per_ghz": float(random.integers(40, 70)),
            "slots": slots,
        }
        probes = "".join(f"{gbd},{gbd},{width},1,0\n" for gbd, width in carriers)
        judged = list(self._judged(case_of(**self.settings, modes=write("probes.csv", HEADER + probes)), paths, slots))
        every_db = np.concatenate([snr_db for *_, snr_db in judged])
        threshold_db = np.append(every_db.min() - 1, np.quantile(every_db, [0.3, 0.7, 0.95])).round(3)
        rate_gbps = np.outer([gbd for gbd, _ in carriers], [4, 5, 7, 9])
        modes = "".join(
            f"m{gbd}-{step},{gbd},{width},{rate_gbps[kind, step]},{threshold_db[step]}\n"
            for kind, (gbd, width) in enumerate(carriers)
            for step in range(len(threshold_db))
        )
        self.settings["modes"] = write("modes.csv", HEADER + modes)
        self.carried = []  # each layout's throughput and lightpaths
        for demand, kind, snr_db in judged:
            gbps = rate_gbps[kind, np.searchsorted(threshold_db, snr_db, side="right") - 1]
            self.carried.append((len(paths) * np.bincount(demand, gbps, len(paths)).min(), len(demand)))

    @staticmethod
    def _judged(case, paths, slots):
        network, widths = case.inputs.network, case.inputs.modes.slots
        ends = zip(network.nodes.name[network.links.source], network.nodes.name[network.links.target], strict=True)
        link_of = {a + b: link for link, (a, b) in enumerate(ends)}
        options = [
            (demand, kind, first, route, {(link, first + slot) for link in route for slot in range(width)})
            for demand, own in enumerate(paths)
            for route in ([link_of[path[hop : hop + 2]] for hop in range(len(path) - 1)] for path in own)
            for kind, width in enumerate(widths)
            for first in range(slots - width + 1)
        ]
        for layout in filter(None, layouts(options)):
            demand, kind, first, routes, _ = zip(*layout, strict=True)
            psd = np.full(len(kind), case.psd)
            yield demand, kind, case.physics.noise(Ragged.of(routes), np.array(kind), np.array(first), psd).snr_db


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("shape", SHAPES)
def test_no_layout_passes_the_ceiling_or_undercuts_the_floor(write, shape, seed):
    tiny = Tiny(write, shape, seed)
    most_gbps = max(gbps for gbps, _ in tiny.carried)
    summary = jesm.plan(**tiny.settings, effort=0.3).summary
    assert COUNTED in summary["ceiling_scope"]
    assert summary["throughput_gbps"] <= most_gbps <= summary["ceiling_gbps"]
    per_demand_gbps = 0.9 * most_gbps / len(SHAPES[shape][1])
    summary = jesm.plan(**tiny.settings, effort=0.3, objective="cost", gbps_per_unit=per_demand_gbps).summary
    assert not summary["proven"]
    assert summary["cost_floor"] <= min(count for gbps, count in tiny.carried if gbps >= summary["throughput_gbps"])


@pytest.mark.parametrize(
    ("network", "baud_gbd", "load", "carried_tbps", "lp_tbps"),
    [
        ("ring4", 16, 1.0, 20.4, 22.0),
        ("cost239", 16, 1.0, 301.1, 343.4),
        ("cost239", 32, 1.0, 308.0, 354.4),
        ("cost239", 64, 1.0, 396.0, 455.7),
        ("cost239", 16, 0.6, 209.0, 240.0),
        ("nsfnet", 16, 1.0, 150.1, 176.9),
    ],
)
def test_the_papers_ceilings_lie_between_a_known_plan_and_an_lp(network, baud_gbd, load, carried_tbps, lp_tbps):
    """The LP was solved apart from JESM on the ten shortest routes. It bounds a link's XCI by Jensen's inequality."""
    ceiling = Ceiling(case_of(**paper_settings(network, baud_gbd, load))).throughput()
    assert carried_tbps <= ceiling.gbps / 1000 <= 1.02 * lp_tbps


def test_interference_proves_that_a_demand_cannot_be_met_and_raises_the_floor():
    ring = paper_settings("ring4") | {"objective": "cost", "effort": 0.2}
    with_powers = {"power": "per_lightpath", "psd_max_uw_per_ghz": 25}  # the same SNR alone, and no XCI in the proofs
    too_much = ring | {"gbps_per_unit": 24_000 / 12}
    assert [jesm.plan(**too_much | more).summary["proven"] for more in ({}, with_powers)] == [True, False]
    counted, alone = (jesm.plan(**ring | more, gbps_per_unit=19_500 / 12).summary for more in ({}, with_powers))
    assert counted["status"] == alone["status"] == "ok"
    assert alone["cost_floor"] < counted["cost_floor"] <= counted["cost"]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"power": "per_lightpath"}, "a power of its own"),
        ({"physics": "wideband"}, "depend on its load"),
        ({"grooming": "any"}, "does not cover grooming"),
    ],
)
def test_the_summary_says_why_a_ceiling_counts_no_interference(settings, reason):
    scope = jesm.plan("ring4", slots=24, effort=0.1, **settings).summary["ceiling_scope"]
    assert "alone on its fibres" in scope
    assert reason in scope


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("length_km", "gamma"), [(100, 0), (0, 1.3), (100, 1e-6)])
def test_fibre_with_no_nonlinearity_proves_nothing_false(write, length_km, gamma):
    links = write(
        "l.csv", "source,target,length_km\n" + "".join(f"{a},{b},{length_km}\n" for a, b in ("AB", "BC", "AC"))
    )
    settings = {"slots": 16, "baud_gbd": [16], "psd_uw_per_ghz": 20, "gamma_per_w_km": gamma, "effort": 0.2}
    settings["traffic"] = write("t.csv", "source,target,demand\nA,C,2400\n")
    most = jesm.plan(links, **settings).summary
    assert 2400 <= most["throughput_gbps"] <= most["ceiling_gbps"]
    one_route = jesm.plan(links, **settings, objective="cost", routes=1).summary
    assert (one_route["status"], one_route["proven"]) == ("partial", False)


def test_a_higher_effort_counts_interference_in_a_larger_network_whichever_search_wins(monkeypatch):
    settings = paper_settings("ring4") | {"margin": "excessive", "spacing": "none", "routes": 1}
    monkeypatch.setattr("jesm.optimise.limits.ceiling._MOST_XCI_LINKS", 15)
    low, high = (jesm.plan(**settings, effort=effort).summary for effort in (1, 4))
    assert "needs a higher effort" in low["ceiling_scope"]
    assert COUNTED in high["ceiling_scope"]
    assert high["ceiling_gbps"] < low["ceiling_gbps"]
