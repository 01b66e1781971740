"""Keep what the saved plan that `lit` names had decided beside its lightpaths, so that planning again loses none."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from jesm.formats import parquet
from jesm.model.inputs import Inputs
from jesm.results.plan import PlanTables, inputs_of

Records = list[dict[str, Any]]


@dataclass(frozen=True)
class LitPlan:
    """This holds an earlier plan's flows, restorations and part of its summary.

    It is stored in the inputs as JSON. The defaults apply when `lit` is a plain table of channels.
    """

    summary: dict[str, Any] = field(default_factory=dict)
    flows: Records | None = None
    restorations: Records | None = None
    has_same_inputs: bool = False  # it is whole and valid, and was made from this run's network, traffic and modes

    @classmethod
    def of(cls, plan: PlanTables, inputs: Inputs, is_whole: bool) -> "LitPlan":
        """Extract it from a saved plan. `inputs` are those of the new run, before any channel is lit."""
        kept = ("settings", "shortfalls", "dropped_pairs", "unrestored", "uniform_psd_uw_per_ghz")
        flows, restorations = (
            None if own is None else own.to_dict("records") for own in (plan.flows, plan.restorations)
        )
        is_same = is_whole and parquet.digest_as_read(inputs_of(plan)) == parquet.digest_as_read(inputs)
        return cls({key: plan.summary[key] for key in kept}, flows, restorations, is_same)

    @classmethod
    def read(cls, inputs: Inputs) -> "LitPlan":
        return cls(**json.loads(inputs.lit_plan or "{}"))

    def as_text(self) -> str:
        return json.dumps(asdict(self), default=_plain)


def _plain(value: Any) -> Any:
    """Convert a value that JSON cannot hold. An edited table may have cells of any kind."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
