"""Plans tiny cases side by side, so that every compiled kernel is cached before the first real run.

Two processes that need the same kernel would both compile it. So the cases of the first group share few kernels, and
those of the second add little to what the first has cached.
"""

from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

import jesm

_RING: dict[str, Any] = {"network": "ring4", "slots": 40}
_COST = _RING | {"objective": "cost", "gbps_per_unit": 100}
_PRICES = pd.DataFrame({"item": ["degree"], "price": [2]})
_FIRST = [
    _RING | {"load": 0.5, "spacing": "none", "margin": "excessive"},  # provisioning and routing
    _RING | {"load": 0.5, "provisioner": "heuristic", "power": "per_lightpath"},  # spacing and refinement
]
_SECOND = [
    _RING | {"physics": "paper", "baud_gbd": 16, "psd_uw_per_ghz": 25, "effort": 0.1},  # the ceiling with interference
    _COST | {"grooming": "any"},
    _COST | {"protection": "link", "regenerators": "any"},
    _COST | {"years": 3, "growth": 1, "restoration": "link"},
    _COST | {"slots": 8, "years": 3, "growth": 1, "expansion": ["fibres"], "prices": _PRICES},
    # With so little effort, routes are cut as those of a large network are.
    {"network": "nsfnet", "slots": 2000, "baud_gbd": 64, "regenerators": "any", "effort": 0.01, "margin": "excessive"},
]


def _plan(settings: dict[str, Any]) -> None:
    jesm.plan(**settings)


def main() -> None:
    second = list(_SECOND)
    if (gnpy := find_spec("gnpy")) and gnpy.origin:  # only GNPy designs a line
        examples = Path(gnpy.origin).parent / "example-data"
        files = {"network": examples / "meshTopologyExampleV2.json", "equipment": examples / "eqpt_config.json"}
        second.append(files | {"slots": 48, "effort": 0.1})
    with ProcessPoolExecutor() as pool:
        for group in (_FIRST, second):
            list(pool.map(_plan, group))


if __name__ == "__main__":
    main()
