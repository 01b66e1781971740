import numpy as np
import pytest

from jesm.base.arrays import Ragged
from jesm.optimise.case.free_slots import fitting_runs, longest_runs
from jesm.optimise.precalc import precalc
from jesm.optimise.provisioning.counts import CountModel
from jesm.optimise.provisioning.problem import Problem
from tests.helpers import case_of, random_graph


@pytest.mark.parametrize("seed", range(10))
def test_free_runs_match_a_search_of_every_position(seed):
    random = np.random.default_rng(seed)
    free, links = random.random((4, 40)) < 0.9, random.choice(4, random.integers(1, 4), replace=False)
    low, high, step = int(random.integers(0, 10)), int(random.integers(20, 41)), int(random.choice([1, 4]))

    def places(width, step):
        return [s for s in range(0, high - width + 1, step) if s >= low and free[links, s : s + width].all()]

    assert fitting_runs(free, links, low, high, 3, step)[0].tolist() == places(3, step)
    longest = longest_runs(free, *Ragged.of([links]), np.array([low]), np.array([high]))
    assert longest.item() == max((width for width in range(1, 41) if places(width, 1)), default=0)


def test_the_prefix_tree_prices_a_candidate_as_the_sum_over_its_links():
    case = case_of(random_graph(1), bands=["C", "L"], baud_gbd=[32, 64], regenerators="any", routes=3)
    model = CountModel(Problem.of(case, precalc(case, 0)))
    price = np.random.default_rng(0).random(len(model.cells))
    assert model.priced(price) == pytest.approx(model.links.sums(price[model.links.values] * model.columns.width))
