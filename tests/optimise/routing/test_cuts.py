import networkx as nx
import pytest

import jesm
from jesm.optimise.case.line_system import LineSystem
from jesm.optimise.routing import stage
from jesm.optimise.routing.cut_bound import refusal
from jesm.pipeline.reading import read_run
from jesm.settings import make_settings


def star():
    """Each of the 47 leaves sends to 47 nodes over its one cable, which takes 47 × 4 = 188 slots at 32 GBd."""
    return nx.Graph([("hub", f"leaf{leaf}", {"length_km": 50}) for leaf in range(47)])


@pytest.mark.parametrize("unreachable", ["error", "drop"])
def test_a_cut_refuses_a_large_problem_before_any_routes(monkeypatch, unreachable):
    monkeypatch.setattr(stage, "shortest_routes", lambda *_: pytest.fail("Routes were sought."))
    with pytest.warns(UserWarning, match=r"all 2,256 pairs a lightpath, since that takes at least 2\.04 times"):
        plan = jesm.plan(star(), slots=94, baud_gbd=32, unreachable=unreachable)
    assert plan.summary["status"] == "infeasible"


@pytest.mark.parametrize(("slots", "refused"), [(187, True), (188, False)])
def test_what_just_fits_is_not_refused(slots, refused):
    settings = make_settings({"network": "star", "slots": slots, "baud_gbd": 32})
    assert bool(refusal(LineSystem(read_run(settings, given={settings.network: star()}), settings))) == refused
