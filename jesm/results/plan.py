"""A plan's tables, as the verifier, the report and the saved folder see them."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jesm.model.inputs import Inputs


@dataclass(eq=False)
class PlanTables:
    lightpaths: pd.DataFrame = field(repr=False)
    iterations: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    _inputs: Inputs = field(repr=False)
    flows: pd.DataFrame | None = field(default=None, repr=False)  # with `grooming` or `client_gbps`
    restorations: pd.DataFrame | None = field(default=None, repr=False)  # with `restoration`


def inputs_of(plan: PlanTables) -> Inputs:
    """The inputs are no part of the public `Plan`."""
    return plan._inputs
