"""The verdict collects what the check of a plan finds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jesm.model.findings import FailureFigures, Year


@dataclass
class Verdict:
    """A plan is valid if it has no `failures`. The figures are the verifier's own, not the summary's."""

    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # those of the warnings that a new plan's summary repeats
    throughput_gbps: float = np.nan
    unserved_gbps: float = 0.0
    unrestored_gbps: float = 0.0  # in the worst failure
    checked_failures: int = 0
    failure_margin_db: float = np.inf  # the least residual margin in any failure
    cost: float = np.nan
    discounted_cost: float = np.nan  # of a plan of several years
    min_q_db: float = np.nan
    # These are the rows that years.csv, failures.csv and unrestored.csv should hold.
    by_year: list[Year] = field(default_factory=list)
    by_failure: list[FailureFigures] = field(default_factory=list)
    unrestored: list[dict[str, Any]] = field(default_factory=list)
