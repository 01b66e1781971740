"""`jesm.plan` reads one run's inputs, and runs the driver's jobs in this process."""

import warnings
from typing import Any

from jesm.api import Plan, unedited
from jesm.pipeline import in_process
from jesm.pipeline.reading import from_python, read
from jesm.results.summary import verdict


def plan(network: Any, **settings: Any) -> Plan:
    """Plan a bundled network, a network file, a DataFrame of links or a NetworkX graph.

    docs/settings.md lists the settings. `traffic`, `modes`, `lit` and `prices` may be DataFrames, and `lit` a `Plan`.
    Bad input raises `InputError`. If no plan is found, the summary's status is "infeasible", and its reason comes
    as a warning too.
    """
    result = unedited(in_process.run(*read(*from_python({**settings, "network": network}))))
    if result.summary["status"] == "infeasible":
        warnings.warn(f"{verdict(result.summary)}. {result.summary['reason']}", stacklevel=2)
    return result
