import numpy as np
import pytest

from jesm.optimise import linear
from jesm.optimise.linear import Program, watching_the_clock
from tests.ruled import ruled_plan


def between(low, high):
    """Two columns from 0 to 1, with a row that asks their sum to be at least `low` and one at most `high`."""
    program = Program()
    columns = program.columns(np.zeros(2), 1.0, [1.0, 2.0])
    program.put(program.rows([low, -np.inf], [np.inf, high])[:, None], columns, 1.0)
    return program


@pytest.mark.parametrize("approximate", [False, True])
@pytest.mark.parametrize("options", [{}, {"presolve": "off"}, {"presolve": "off", "solver": "ipm"}])
def test_an_infeasible_lp_has_no_point(options, approximate):
    assert between(1.5, 1.0).solve(False, approximate=approximate, **options) == (None, "Infeasible")
    assert between(1.5, 2.0).solve(False, approximate=approximate, **options)[0] == pytest.approx([1, 0.5])


def test_a_solve_that_the_clock_stops_is_reported(write, monkeypatch):
    monkeypatch.setattr(linear, "_LAST_RESORT_S", 0.0)
    with watching_the_clock() as clock:
        between(1.5, 2.0).solve(False, presolve="off")
    assert clock.timed_out
    plan = ruled_plan(write, "x,A,B,100,,,,y", "y,A,B,100,,,,")
    assert (plan.summary["time_limit_reached"], plan.summary["status"]) == (True, "ok")
