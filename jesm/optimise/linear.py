"""Linear and mixed-integer programs that are too large to build in Pyomo are handed to HiGHS as arrays here."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from jesm.base.arrays import Array

# The work that any solve may do, unless its caller allows less. Work limits give the same result on every machine.
WORK_LIMITS = {"mip_max_nodes": 100_000, "simplex_iteration_limit": 2_000_000, "ipm_iteration_limit": 1000}
# HiGHS counts no work within a heuristic or a round of cuts, where it can stall. A time limit is the last resort.
_LAST_RESORT_S = 60.0
_PRIMAL_SIMPLEX = 4


@dataclass
class Clock:
    """This records whether the last-resort time limit cut a solve short, which makes a result depend on the machine."""

    timed_out: bool = False


_CLOCK: ContextVar[Clock | None] = ContextVar("clock", default=None)


@contextlib.contextmanager
def watching_the_clock() -> Iterator[Clock]:
    """Yield a `Clock` that records whether any solve within the block reaches the time limit."""
    token = _CLOCK.set(clock := Clock())
    try:
        yield clock
    finally:
        _CLOCK.reset(token)


@contextlib.contextmanager
def own_thread_pool() -> Iterator[None]:
    """HiGHS keeps one pool of threads, and refuses a solve that asks for another size than the first did.

    So the pool is dropped before our solve, in case a caller made one, and after it, in case a caller will.
    """
    import highspy

    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class Program:
    """A program minimises a linear cost over bounded columns (variables) and rows (constraints), added in blocks."""

    def __init__(self) -> None:
        self._columns: list[Array] = []
        self._rows: list[Array] = []
        self._counts = {"columns": 0, "rows": 0}
        self._entries: list[list[Array]] = []
        self._highs: Any = None
        self.row_duals = np.zeros(0)  # once solved with no integers: how the cost changes with each row's bound

    def columns(self, low: Any, high: Any, cost: Any = 0.0, continuous: Any = False) -> Array:
        """Add variables and return their numbers. A `continuous` one stays so in an integer program."""
        return self._append("columns", self._columns, low, high, cost, continuous)

    def rows(self, low: Any, high: Any) -> Array:
        """Add constraints with these bounds and return their numbers."""
        return self._append("rows", self._rows, low, high)

    def _append(self, kind: str, blocks: list[Array], *values: Any) -> Array:
        block = np.empty((np.broadcast(*values).size, len(values)))
        for place, own in enumerate(values):
            block[:, place] = own
        blocks.append(block)
        self._counts[kind] += len(block)
        return np.arange(self._counts[kind] - len(block), self._counts[kind])

    def put(self, row: Any, column: Any, value: Any) -> None:
        """Set coefficients. No place may be set twice."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(row, column, value)])

    def solve(self, integer: bool, *, approximate: Any = False, **options: Any) -> tuple[Array | None, str]:
        """Return a feasible solution if HiGHS found one, and its status.

        With `approximate`, the point at which an LP's interior-point method stopped will do, unless it is infeasible.
        """
        import highspy

        low, high, cost, continuous = np.vstack(self._columns).T
        row_low, row_high = np.vstack(self._rows).T
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        order = np.lexsort((row, column))
        start = np.searchsorted(column[order], np.arange(len(cost) + 1))
        self._highs = highs = highspy.Highs()
        defaults = {"output_flag": False, "threads": 1, "time_limit": _LAST_RESORT_S, **WORK_LIMITS}
        for name, setting in (defaults | options).items():
            highs.setOptionValue(name, setting)
        by_column, minimise = 1, 1
        highs.passModel(
            *(len(cost), len(row_low), len(value), by_column, minimise, 0.0, cost, low, high, row_low, row_high),
            *(start, row[order], value[order].astype(float), ((continuous == 0) & integer).astype(np.int32)),
        )
        return self._run(integer, approximate)

    def solve_again(self, columns: Array, cost: Array) -> Array | None:
        """Give these columns of a solved LP other costs, and go on from its basis by the primal simplex method."""
        self._highs.changeColsCost(columns.size, columns.ravel(), cost.ravel())
        self._highs.setOptionValue("solver", "simplex")
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        return self._run(False, False)[0]

    def _run(self, integer: bool, approximate: Any) -> tuple[Array | None, str]:
        import highspy

        highs = self._highs
        with own_thread_pool():
            highs.run()
        self.row_duals = np.array(highs.getSolution().row_dual)
        status = highs.modelStatusToString(highs.getModelStatus())
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit and (clock := _CLOCK.get()):
            clock.timed_out = True
        has_point = status in ("Optimal", "Unknown") and highs.getSolution().value_valid
        is_feasible = highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        found = is_feasible or (has_point and not integer and (approximate or status == "Optimal"))
        return (np.array(highs.getSolution().col_value) if found else None), status
