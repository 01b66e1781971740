"""What the optical stages have made of a problem, for the stages that come after them all."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from jesm.base.arrays import Array, Columns, Ragged
from jesm.model.design import Design
from jesm.model.findings import Outcome
from jesm.model.inputs import Forecast, Inputs, Traffic
from jesm.optimise.case import Case
from jesm.optimise.records import Lightpaths


@dataclass(frozen=True)
class FlowPaths(Columns):
    """Each row is a part of a commodity, on one series of hops. They are sorted by commodity, the shortest first."""

    commodity: Array
    gbps: Array
    nodes: Ragged  # with its ends; none if it is unserved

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
        return replace(original, traffic=self.traffic, forecast=self.forecast)


@dataclass(frozen=True)
class Run:
    """A run is the margin loop for one traffic matrix, with the refinement and the years that follow it."""

    case: Case
    steps: Sequence[Lightpaths]
    refined: Design
    design: Design  # with its years


@dataclass(frozen=True)
class Runs:
    direct: Run  # for the user's own traffic
    groomed: Run | None = None  # for that of the virtual topology
    topology: VirtualTopology | None = None

    def of(self, design: Design) -> Run:
        """Give the run whose case the design's lightpaths belong to."""
        return self.groomed if design.is_groomed and self.groomed else self.direct


@dataclass(frozen=True)
class Alternatives:
    designs: tuple[Design, ...]  # the best first
    outcome: Outcome = field(default_factory=Outcome)
