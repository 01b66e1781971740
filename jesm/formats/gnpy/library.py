"""Load and walk networks through the optional `gnpy` package, leaving its log and global settings as they were."""

import contextlib
import copy
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

INSTALL = "Install the extra jesm[gnpy], which needs Python 3.11 or 3.12."
Json = dict[str, Any]


class NotDesignedError(Exception):
    """GNPy is missing, or refuses the files. The message says which, and what to do."""


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(" ".join(record.getMessage().replace("WARNING:", "").split()))


@contextlib.contextmanager
def session(raman: bool) -> Iterator[list[str]]:
    """Set up GNPy with Raman scattering on or off, and yield the list in which its warnings are collected."""
    logger, collector = logging.getLogger("gnpy"), _Collector()
    propagated, logger.propagate = logger.propagate, False
    logger.addHandler(collector)
    try:
        try:
            import gnpy.tools.json_io  # noqa: F401 (it is what needs the binary wheel)
            from gnpy.core.parameters import SimParams
        except ImportError:
            raise NotDesignedError(f"GNPy is not installed. {INSTALL}") from None
        before = dict(SimParams._shared_dict)
        steps = {"result_spatial_resolution": 10e3, "solver_spatial_resolution": 1e3}
        SimParams.set_params({"raman_params": {"flag": raman, **steps}})
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                yield collector.messages
        finally:
            SimParams._shared_dict.update(before)
    finally:
        logger.removeHandler(collector)
        logger.propagate = propagated


def legacy(document: Json, kind: str) -> Json:
    """Convert a "network", "equipment" or amplifier "config" from either form to the one GNPy's loaders take.

    GNPy's own `yang_to_legacy` is not used, since it also enforces a schema that some of GNPy's own examples break.
    """
    from gnpy.tools import yang_convert_utils as yang

    document = yang.convert_back(yang.convert_empty_to_none(copy.deepcopy(document)))
    steps = {
        "network": ("degree", "design_band", "loss_coeff_list", "raman_coef"),
        "equipment": ("delta_power_range", "raman_efficiency", "nf_coef"),
        "config": ("nf_fit_coef",),
    }
    for step in steps[kind]:
        document = getattr(yang, f"convert_back_{step}")(document)
    for namespace in ("gnpy-network-topology:", "gnpy-eqpt-config:"):
        document = yang.remove_namespace_context(document, namespace)
    return document


def bundled_config(name: str) -> Json | None:
    """Return the amplifier configuration of this name that ships with GNPy, if there is one."""
    from gnpy.tools.default_edfa_config import DEFAULT_EXTRA_CONFIG

    found: Json | None = DEFAULT_EXTRA_CONFIG.get(name)
    return found


def load(files: Json) -> tuple[Any, Json]:
    """Return GNPy's graph of elements, without running its auto-design, and its equipment."""
    from gnpy.tools import json_io

    files = copy.deepcopy(files)
    files["equipment"].setdefault("Transceiver", [])  # the modes may come from elsewhere
    equipment = json_io._equipment_from_json(files["equipment"], files.get("configs", {}))
    return json_io.network_from_json(files["network"], equipment), equipment


def load_designed(files: Json) -> tuple[Any, Json]:
    """Return GNPy's graph of elements after its auto-design, and its equipment."""
    from gnpy.tools.worker_utils import designed_network

    graph, equipment = load(files)
    return designed_network(equipment, graph)[0], equipment


def kind_of(element: Any) -> str:
    return type(element).__name__


def is_site(element: Any) -> bool:
    return kind_of(element) in ("Roadm", "Transceiver")


def line_from(graph: Any, first: Any) -> tuple[list[Any], Any]:
    """Return the elements from `first` up to the next ROADM or transceiver, and that site."""
    chain = []
    while not is_site(first):
        chain.append(first)
        first = next(graph.successors(first))
    return chain, first


def ports(graph: Any, roadm: Any, adding: bool) -> list[str]:
    """Return the uids of the transceivers that a ROADM adds from, or drops to."""
    neighbours = graph.predecessors(roadm) if adding else graph.successors(roadm)
    return [element.uid for element in neighbours if kind_of(element) == "Transceiver"]
