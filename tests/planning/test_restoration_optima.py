"""Tiny restoration problems against brute force, and a check of the tests' own check of failures."""

import pandas as pd
import pytest

from tests import exhaustive, exhaustive_restoration
from tests.failures import assert_failures_hold
from tests.restoring import RING, planner

# JESM lists some, and not all, of the ways in which a route can combine parallel cables. This optimum needs another.
OFF_ITS_ROUTES = {10: 44}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(7), 10, 11, 13, 16, 17, 23, 25, 27, 29])
def test_the_cost_with_spares_is_the_least_that_survives_every_cut(tmp_path, seed):
    settings = {"objective": "cost", "bidirectional": True, "restoration": "link"}
    tiny = exhaustive.seeded(seed, pairs=2, slots=(5, 8), groups=seed % 3 == 0, **settings)
    least, summary = exhaustive_restoration.least_cost(tiny), tiny.plan(tmp_path, effort=0.3).summary
    assert (summary["status"] == "ok") == (least is not None)
    if least is not None:
        assert summary["cost_floor"] <= least <= summary["cost"] == OFF_ITS_ROUTES.get(seed, least)


@pytest.mark.parametrize("grooming", ["none", "any"])
def test_the_second_opinion_misses_no_restoration_on_parallel_cables_or_in_an_early_year(write, tmp_path, grooming):
    traffic = "source,target,1,2\nA,B,400,10\nA,C,50,50\n"
    planner(write)(traffic, links=RING + "A,B,300,\n", grooming=grooming, effort=0.1).save(tmp_path / "plan")
    assert_failures_hold(tmp_path / "plan")
    table = pd.read_csv(path := tmp_path / "plan" / "restorations.csv")
    assert "A – B (fibre 1)" in set(table["failure"])
    table.assign(year=table["year"].where(table["failure"] != "A – B (fibre 1)", 2)).to_csv(path, index=False)
    with pytest.raises(AssertionError):
        assert_failures_hold(tmp_path / "plan")
