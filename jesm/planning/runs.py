"""These records hold the results of the optical optimiser, for grooming, restoration and the summary.

The optimiser always runs for the user's own traffic, which is the direct run. With grooming it runs a second time, for
the traffic on the hops of the virtual topology. A hop joins two nodes at which flows start, end or change lightpaths.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.design import Design
from jesm.model.expansion import Expanded
from jesm.model.findings import Outcome
from jesm.model.inputs import Forecast, Inputs, Traffic
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths
from jesm.planning.restoration.records import Round
from jesm.planning.variants import Variant


@dataclass(frozen=True)
class FlowPaths(Columns):
    """Each row is a part of a commodity (the like demands of one node pair) that follows one series of hops.

    The rows are sorted by commodity, with the shortest path first.
    """

    commodity: Array
    gbps: Array
    nodes: Ragged  # including both ends; empty if the part is unserved

    @property
    def served(self) -> "FlowPaths":
        return self.take(self.nodes.lengths.nonzero()[0])


@dataclass(frozen=True)
class VirtualTopology:
    """Grooming's choice of flow paths gives each hop a load. Those loads are the traffic of a second optical run."""

    flow_paths: FlowPaths
    traffic: Traffic
    forecast: Forecast | None
    transit_cost: float  # the part of a budget that is set aside for transit
    outcome: Outcome = field(default_factory=Outcome)

    def inputs(self, original: Inputs) -> Inputs:
        """Return the inputs of the second optical run."""
        return replace(original, traffic=self.traffic, forecast=self.forecast)


@dataclass(frozen=True)
class Run:
    """A run is the margin loop for one traffic matrix, with the refinement and the years that follow it."""

    case: Case
    steps: Sequence[Lightpaths]
    refined: Design
    design: Design  # the refined design, with a year for each connection


@dataclass(frozen=True)
class Runs:
    """A problem has a direct run and, with grooming, a virtual topology and a run for that."""

    direct: Run  # for the user's own traffic
    groomed: Run | None = None  # for the traffic of the virtual topology
    topology: VirtualTopology | None = None

    @property
    def is_retuned(self) -> bool:
        """Tell whether these runs take some retunes as done."""
        return self.direct.case.inputs.before_retuning is not None

    def of(self, design: Design) -> Run:
        """Give the run whose case the design's lightpaths belong to."""
        return self.groomed if design.is_groomed and self.groomed else self.direct


@dataclass(frozen=True)
class Alternatives:
    """These are the designs that compete to be the plan, once flows have been assigned to each."""

    designs: tuple[Design, ...]  # the best first
    outcome: Outcome = field(default_factory=Outcome)


@dataclass(frozen=True)
class Search:
    """A search is all that the stages have found at one effort, for one variant of the problem."""

    variant: Variant
    problem: Expanded  # the user's, on the variant's network
    runs: Runs
    designs: Sequence[Design]  # those that are plans, the best first, before any restoration
    rounds: list[Round]
