import os
import random
import shutil

import highspy
import pyomo.environ as pyo
import pytest

import jesm
from jesm.optimise.linear import Program
from jesm.optimise.provisioning.solver import solve
from jesm.settings import Settings


@pytest.fixture(params=["highs", "cbc", "glpk"])
def solver(request):
    program = {"cbc": "cbc", "glpk": "glpsol"}.get(request.param)
    if program and not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not on the PATH")
    return request.param


def knapsack(sign, items, limits):
    """Its optimum is positive if `sign` is 1, when it is maximised, and negative if not."""
    chance, model = random.Random(0), pyo.ConcreteModel()
    model.x = pyo.Var(range(items), domain=pyo.Binary)
    model.fits = pyo.Constraint(
        range(limits), rule=lambda m, _: sum(chance.randint(1, 99) * x for x in m.x.values()) <= 13 * items
    )
    worth = sum(chance.randint(50, 99) * x for x in model.x.values())
    model.worth = pyo.Objective(expr=sign * worth, sense=pyo.maximize if sign > 0 else pyo.minimize)
    return model


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bound_holds_at_any_gap(solver, sign):
    exact = knapsack(sign, 25, 4)
    solved = solve(exact, Settings(solver=solver, mip_gap=0), "it")
    best = pyo.value(exact.worth)
    assert (solved.loaded, solved.timed_out, solved.notes) == (True, False, ())
    assert (solved.bound, sign * best > 0) == (pytest.approx(best), True)
    loose = solve(knapsack(sign, 25, 4), Settings(solver=solver, mip_gap=0.3), "it")
    assert sign * best - 1e-6 <= sign * loose.bound <= 1.5 * sign * best


@pytest.mark.slow
@pytest.mark.parametrize(("sign", "seconds"), [(1, 0.3), (-1, 0.3), (1, 1e-4)])
def test_a_time_out_is_told_and_its_incumbent_is_no_bound(solver, sign, seconds):
    model = knapsack(sign, 250, 30)  # takes hours to prove
    solved = solve(model, Settings(solver=solver, mip_gap=0, time_limit_s=seconds), "it")
    assert (solved.timed_out, "time_limit_s" in solved.notes[0]) == (True, True)
    if solved.loaded:
        assert all(min(x.value, 1 - x.value) < 1e-6 for x in model.x.values())
    if solved.bound is not None:
        found = knapsack(sign, 250, 30)
        solve(found, Settings(mip_gap=0.05), "it")
        assert sign * solved.bound > sign * pyo.value(found.worth)
        assert not solved.loaded or sign * solved.bound > sign * pyo.value(model.worth)


def test_an_infeasible_model_gives_no_solution_and_no_time_out(solver):
    model = knapsack(1, 10, 2)
    model.all = pyo.Constraint(expr=sum(model.x.values()) >= 10)
    solved = solve(model, Settings(solver=solver), "it")
    assert (solved.loaded, solved.timed_out) == (False, False)


def test_every_solver_makes_a_plan(solver, write):
    line = write("line.csv", "source,target,length_km\nA,B,400\nB,C,300\n")
    settings = {"slots": 6, "physics": "paper", "baud_gbd": 16, "margin": "excessive", "spacing": "none"}
    summary = jesm.plan(line, **settings, provisioner="ilp", solver=solver, mip_gap=0).summary
    assert summary["throughput_gbps"] == jesm.plan(line, **settings, provisioner="ilp").summary["throughput_gbps"] > 0
    assert summary["bound_gbps"] >= summary["throughput_gbps"]


def test_a_callers_own_threads_break_nothing_and_are_not_broken():
    def theirs():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        assert highs.run() == highspy.HighsStatus.kOk

    theirs()
    assert solve(knapsack(1, 10, 2), Settings(), "it").loaded
    theirs()
    program = Program()
    program.put(program.rows([1], 5), program.columns([0], 9, 1), 1)
    assert program.solve(integer=True)[0].tolist() == [1]
    theirs()
