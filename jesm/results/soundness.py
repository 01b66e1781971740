"""Check that a saved plan's inputs and summary have the types and ranges that are needed to compute with them.

This guards against damaged files; whether the plan is valid is the verifier's question. Each fault raises a
`ValueError` that names its place.
"""

import json
import math
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from jesm.base import limits
from jesm.base.arrays import Array, Ragged
from jesm.base.errors import listing
from jesm.model.band import SLOT_THZ, Band
from jesm.model.calibration import NOT_YET_LIT, Calibration
from jesm.model.inputs import Forecast, Inputs, Lit, Modes
from jesm.model.line_design import FIBRE, TRANSCEIVER, LineDesign
from jesm.model.rules import rules_of
from jesm.model.topology import Network
from jesm.physics.receivers import PENALTY_KINDS
from jesm.results.table import LIST_COLUMNS
from jesm.settings import SLOT_GHZ, stored_settings

_TEXT: tuple[str, ...] = (
    "name",
    "srlg",
    "bands",
    "penalties",
    "transceiver",
    "gnpy",
    "rules",
    "demands",
    "band",
    "ber_curve",
)
_TEXT += ("part_number", "item", "new_bands", "added_bands")
_FLAGS: tuple[str, ...] = (
    "endpoint",
    "node",
    "divisible",
    "amplified",
    "offered",
    "two_way",
    "is_turned",
    "of_one_band",
)
_FLAGS += ("fixed", "is_outlier", "orderable", "is_new")
_LISTS = ("links", "low_covariance", "high_covariance")
_DECIBELS = -1000.0, 1e5
_NUMBER = int | float
_SUMMARY: dict[str, Any] = {
    **dict.fromkeys(("throughput_gbps", "excessive_throughput_gbps", "just_enough_throughput_gbps"), _NUMBER),
    **dict.fromkeys(("lightpaths", "uniform_psd_uw_per_ghz", "unserved_gbps", "transit_gbps"), _NUMBER),
    **dict.fromkeys(("bound_gbps", "ceiling_gbps", "min_q_db", "cost", "excessive_cost", "cost_floor"), _NUMBER | None),
    **dict.fromkeys(("discounted_cost", "discounted_floor", "fail_when_full"), _NUMBER | None),
    **dict.fromkeys(("direct_cost", "direct_throughput_gbps"), _NUMBER | None),
    **dict.fromkeys(("unrestored_gbps", "spare_cost", "lit_lightpaths", "regenerators"), _NUMBER),
    **dict.fromkeys(("step", "margin_db"), _NUMBER | None),
    **{"time_limit_reached": bool, "proven": bool | None},
    **dict.fromkeys(("by_year", "by_failure", "unrestored", "spares", "builds"), list),
    **{"status": str, "settings": dict, "dropped_pairs": list, "shortfalls": list, "warnings": list},
}
_SHORTFALL: dict[str, Any] = {"source": str, "target": str, "unserved_gbps": _NUMBER, "reason": str, "cause": str}
_YEAR: dict[str, Any] = {"year": int, "asked_gbps": _NUMBER, "unserved_gbps": _NUMBER, "cost": _NUMBER}
_LISTS_OF_ROWS: dict[str, dict[str, Any]] = {
    "by_failure": {
        "failure": str,
        "links": list,
        "lost_gbps": _NUMBER,
        "unserved_gbps": _NUMBER,
        "min_q_db": _NUMBER | None,
    },
    "unrestored": dict.fromkeys(("failure", "source", "target", "name", "cause", "reason"), str)
    | {"year": int, "unserved_gbps": _NUMBER},
    "spares": {"node": str, "mode": str, "year": int, "count": int},
    "builds": dict.fromkeys(("source", "target", "name", "band"), str) | {"year": int, "fibre": int, "cost": _NUMBER},
}


def _require(holds: Any, what: str) -> None:
    if not np.all(holds):
        raise ValueError(what)


def _has_keys(row: Any, kinds: dict[str, Any]) -> bool:
    """Tell whether the row is a dictionary with all these keys, each with a value of its type."""
    return isinstance(row, dict) and all(key in row and isinstance(row[key], kind) for key, kind in kinds.items())


def check_summary(summary: dict[str, Any]) -> None:
    for key, kind in _SUMMARY.items():
        _require(key in summary and isinstance(summary[key], kind), f"{key} is missing or of the wrong type")
        if isinstance(summary[key], _NUMBER):
            _require(not abs(summary[key]) > 1e100, f"{key} is out of range")
    for key in ("retuned_lightpaths", "retunable_gbps"):  # older plans lack them
        _require(isinstance(summary.get(key, 0), _NUMBER), f"{key} is of the wrong type")
    _require(summary["uniform_psd_uw_per_ghz"] > 0, "uniform_psd_uw_per_ghz is not positive")
    _require(summary["status"] != "infeasible" or isinstance(summary.get("reason"), str), "reason is missing")
    _require(isinstance(summary["settings"].get("network"), str), "its settings name no network")
    for key in ("warnings", "assumptions", "notes"):
        _require(_are_texts(summary.get(key)), f"{key} must be a list of texts")
    _require(
        [_are_texts(pair) and len(pair) in (2, 3) for pair in summary["dropped_pairs"]], "dropped_pairs must list pairs"
    )
    for each in summary["shortfalls"]:
        whole = (
            _has_keys(each, _SHORTFALL)
            and isinstance(each.get("name", ""), str)
            and isinstance(each.get("year", 1), int)
        )
        _require(whole and abs(each["unserved_gbps"]) < 1e100, f"each of its shortfalls needs {', '.join(_SHORTFALL)}")
    for each in summary["by_year"]:
        whole = _has_keys(each, _YEAR | {"min_q_db": _NUMBER | None})
        whole = whole and all(abs(each[key] or 0) < 1e100 for key in (*_YEAR, "min_q_db"))
        _require(whole, f"each row of by_year needs {', '.join(_YEAR)} and min_q_db")
    for name, kinds in _LISTS_OF_ROWS.items():
        for each in summary[name]:
            whole = _has_keys(each, kinds)
            whole = whole and all(abs(value) < 1e100 for value in each.values() if isinstance(value, _NUMBER))
            _require(whole, f"each row of {name} needs {', '.join(kinds)}")


def spare_fault(spare: dict[str, Any], inputs: Inputs, band: Band) -> str:
    """Say why the plan cannot have this spare, or return an empty text. Before format 4 a spare has no band."""
    if spare.get("band", band.names[0]) not in band.names:
        return f"a spare's band is {spare['band']!r}, and must be one of {listing(band.names)}"
    nodes, modes = inputs.network.nodes.name.tolist(), inputs.modes.name[inputs.modes.offered].tolist()
    for name, values in (("node", nodes), ("mode", modes), ("year", inputs.years)):
        if spare[name] not in values:
            return f"a spare's {name} is {spare[name]!r}, and must be one of {listing(values)}"
    return "" if 0 <= spare["count"] < 1e9 else f"a spare's count is {spare['count']}"


def check_against_inputs(summary: dict[str, Any], inputs: Inputs) -> None:
    """Check that the spares and the lit channels fit the inputs and the band of the summary's settings."""
    band = Band.of(stored_settings(summary["settings"]))
    _require(inputs.spares is None or set(inputs.spares.band) <= {"", *band.names}, "a lit spare is of no band")
    if inputs.calibration:
        rows = len(inputs.calibration.corrections.nsr)
        _require(rows == len(band.names) * len(inputs.network.links.source), "its corrections are for other bands")
    for spare in summary["spares"]:
        fault = spare_fault(spare, inputs, band)
        _require(not fault, f"in the summary, {fault}")
    if len(inputs.lit.mode):
        half_thz = inputs.modes.slots[inputs.lit.mode] * SLOT_THZ / 2
        low_thz, high_thz = inputs.lit.center_thz - half_thz, inputs.lit.center_thz + half_thz
        inside = (low_thz > band.start_thz - SLOT_THZ / 4) & (high_thz < band.end_thz + SLOT_THZ / 4)
        _require(inside, "a lit channel lies outside the band of the summary's settings")


def check_cells(lightpaths: pd.DataFrame) -> None:
    """Check that only the columns that are meant to hold lists do so."""
    for name in lightpaths.columns.difference(LIST_COLUMNS):
        if lightpaths[name].dtype == object:
            _require([pd.api.types.is_scalar(cell) for cell in lightpaths[name]], f"its column {name} holds lists")


def _are_texts(items: Any) -> bool:
    return isinstance(items, list | tuple) and all(isinstance(item, str) for item in items)


def _columns(table: Any, counts: dict[str, range], ranges: dict[str, tuple[float, float]], optional: str = "") -> None:
    """Check the type and range of every column of a table of the inputs.

    A column holds text, flags, whole numbers within its `counts`, or numbers within its `ranges`. The columns that
    `optional` names, separated by spaces, may also hold NaN.
    """
    for name in (field.name for field in fields(table)):
        column, wrong = getattr(table, name), f"the column {name} of its {type(table).__name__.lower()} is wrong"
        _require(isinstance(column, Ragged) == (name in _LISTS), wrong)
        if isinstance(column, Ragged):
            _require(column.lengths > 0, wrong)
            column = column.values
        if not len(column):
            continue
        if name in counts:
            _require(
                column.dtype.kind == "i" and counts[name].start <= column.min() <= column.max() < counts[name].stop,
                wrong,
            )
        elif name in _TEXT or name in _FLAGS:
            _require(_are_texts(column.tolist()) if name in _TEXT else column.dtype == bool, wrong)
        else:
            _require(column.dtype.kind in "if", wrong)
            low, high = ranges.get(name, _DECIBELS)
            _require(((column >= low) & (column <= high)) | (np.isnan(column) & (name in optional.split())), wrong)


def check_inputs(inputs: Inputs) -> None:
    network, traffic = inputs.network, inputs.traffic
    _require(_are_texts(inputs.notes) and _are_texts(inputs.warnings), "its notes or warnings are not texts")
    _network(network)
    nodes = range(len(network.nodes.name))
    ranges = {"demand": (1e-300, 1e30), "protected": (0.0, 1.0), "restored": (0.0, 1.0)}
    _columns(traffic, {"source": nodes, "target": nodes}, ranges, "protected restored")
    keys = set(zip(traffic.source.tolist(), traffic.target.tolist(), traffic.name, strict=True))
    _require(0 < len(keys) == len(traffic.demand), "its traffic is empty, or repeats a pair")
    for rules in map(rules_of, set(traffic.rules)):
        places, links = (*rules.via, *rules.avoid), range(len(network.links.source))
        names = [*rules.disjoint_from, *rules.loosely_disjoint_from, *(place.name for place in places)]
        known = [place.node in (-1, *nodes) and all(link in links for link in place.links) for place in places]
        known.append(rules.client_gbps is None or 0.001 <= rules.client_gbps <= 1e6)
        _require(rules.max_latency_ms >= 0 and _are_texts(names) and all(known), "a demand's rules are wrong")
    if inputs.forecast:
        _forecast(inputs.forecast, traffic.demand)
    _modes(inputs.modes)
    _lit(inputs.lit, network, len(inputs.modes.name))
    if inputs.spares:
        _columns(inputs.spares, {"node": nodes, "mode": range(len(inputs.modes.name)), "count": range(10**9)}, {})
    if inputs.prices:
        _columns(
            inputs.prices, {}, dict.fromkeys(("price", "cost_per_year", "watts"), (0.0, 1e12)) | {"size": (1, math.inf)}
        )
    if inputs.calibration:
        _calibration(inputs.calibration, inputs)
    if network.design:
        _design(network.design, len(network.links.source))


def _covers_in_order(link: Array, count: int) -> bool:
    """Tell whether the numbers never fall, and have `count` distinct values."""
    return bool((np.diff(link) >= 0).all()) and len(np.unique(link)) == count


def _network(network: Network) -> None:
    nodes, links, spans = network.nodes, network.links, network.spans
    anywhere, places, count = (-math.inf, math.inf), range(len(nodes.name)), len(links.source)
    _columns(nodes, {}, {"x": anywhere, "y": anywhere, "add_drop_osnr_db": (-100, math.inf)}, "x y add_drop_osnr_db")
    _require(len(set(nodes.name)) == len(nodes.name), "a node's name is used twice")
    # A fibre keeps its number where a candidate beside it was not built.
    counts = {"source": places, "target": places, "parallel": range(10**6), "reverse": range(-1, count)}
    terms = dict.fromkeys(("available_from", "build_cost", "cost_per_year"), (0.0, 1e12))
    _columns(links, counts | {"beside": range(-1, count)}, terms | {"length_km": (0, limits.LINK_KM)}, " ".join(terms))
    ranges = dict.fromkeys(("pmd_ps", "amplifier_pmd_ps", "pdl_db", "low_thz", "high_thz"), (0.0, 1e9))
    ranges |= dict.fromkeys(("loss_in_db", "loss_out_db"), (0.0, 1e5)) | {"length_km": (0, limits.LINK_KM)}
    ranges |= {"attenuation_db_per_km": (1e-3, 1e9), "beta2_ps2_per_km": (1e-3, 1e5), "gamma_per_w_km": (0, 1e4)}
    ranges |= {"noise_figure_db": (-300, 300), "output_max_dbm": (-300, 300)}
    _columns(spans, {"link": range(count)}, ranges, " ".join(set(ranges) - {"length_km"}))
    _require(count and _covers_in_order(spans.link, count), "its spans are not those of its links")
    _require(spans.amplified[np.diff(spans.link, append=-1) != 0], "a link ends in no amplifier")


def _forecast(forecast: Forecast, highest: Array) -> None:
    year, demand = forecast.year, forecast.demand
    _require(year.dtype.kind == "i" and 0 < len(year) <= limits.YEARS, "its forecast has no years, or too many")
    _require(year[0] >= 0 and year[-1] < 20_000 and (np.diff(year) > 0).all(), "its forecast's years are out of order")
    _require(demand.lengths == len(highest), "its forecast lacks some demands")
    table = demand.values.reshape(len(year), -1)
    _require((table >= 0) & (table.max(axis=0) == highest), "its forecast does not match its traffic")


def _modes(modes: Modes) -> None:
    ranges = {"baud_gbd": (1.0, 1e4), "bitrate_gbps": (0.0, 1e6), "cost": (0.0, 1e12), "roll_off": (0.0, 1.0)}
    ranges |= dict.fromkeys(("low_thz", "high_thz"), (-1e5, 1e5)) | {"rx_low_dbm": (-math.inf, 300.0)}
    ranges |= dict.fromkeys(("threshold_db", "sys_margin_db", "tx_osnr_db", "tx_power_dbm"), (-300.0, 300.0))
    ranges["capability"] = ranges["watts"] = ranges["cost"]
    ranges |= dict.fromkeys(("rx_high_dbm", "rx_osnr_db", "rx_nominal_dbm"), (-300.0, math.inf))
    _columns(modes, {"slots": range(1, limits.SLOTS + 1)}, ranges, "tx_osnr_db low_thz high_thz tx_power_dbm")
    _require(0 < len(set(modes.name)) == len(modes.name), "it has no modes, or a mode's name is used twice")
    _require(modes.slots * SLOT_GHZ >= modes.baud_gbd, "a mode is wider than its slots")
    for tables in map(json.loads, modes.penalties):
        _require(
            isinstance(tables, dict) and set(tables) <= set(PENALTY_KINDS), "a mode's penalties are of no known kind"
        )
        for points in (np.array(points, dtype=float) for points in tables.values()):
            _require(points.ndim == 2 and points.shape[1] == 2 and np.isfinite(points).all(), "a penalty is wrong")
    for points in (np.array(json.loads(text), dtype=float).reshape(-1, 2) for text in modes.ber_curve):
        _require(np.isfinite(points), "a BER curve is wrong")
    for text in filter(None, modes.gnpy):
        json.loads(text)


def _lit(lit: Lit, network: Network, mode_count: int) -> None:
    nodes, channels = range(len(network.nodes.name)), range(len(lit.mode))
    counts = {"links": range(len(network.links.source)), "mode": range(mode_count), "connection": channels}
    counts |= {"backup": range(2), "segment": channels, "demand_source": nodes, "demand_target": nodes}
    _columns(lit, counts, {"center_thz": (100, 300), "psd_uw_per_ghz": (1e-9, 1e9), "offset_db": (-1000, 1000)})
    _columns(lit, {}, {"correction_db": (-1000, 1000), "outlier_db": (0, 1000)})
    _require([_are_texts(json.loads(names)) for names in lit.demands], "a lit channel's demands are no names")


def _calibration(calibration: Calibration, inputs: Inputs) -> None:
    readings, corrections = calibration.readings, calibration.corrections
    modes = range(NOT_YET_LIT, len(inputs.modes.name))
    _columns(readings, {"mode": modes}, {}, "measured_db before_db after_db left_out_db")
    _require(len(readings.mode) == len(inputs.lit.mode), "its readings are not those of its lit channels")
    ranges = dict.fromkeys(("ase_db", "tilt_db", "nli_db"), (-300.0, 300.0)) | {"nsr": (1e-300, 1e300)}
    _columns(corrections, {}, ranges | dict.fromkeys(_LISTS, (-1e9, 1e9)))
    for covariance in (corrections.low_covariance, corrections.high_covariance):
        _require(covariance.lengths == len(inputs.network.links.source), "its corrections are for other links")
    _require(isinstance(calibration.scatter_db, float) and 0 <= calibration.scatter_db < 1e3, "its scatter is wrong")


def _design(design: LineDesign, link_count: int) -> None:
    elements, curves, turns = design.elements, design.curves, design.turns
    for values in (curves.x, curves.y):
        _require(
            isinstance(values, Ragged) and values.lengths.all() and values.values.dtype.kind == "f", "a curve is empty"
        )
        _require(np.abs(values.values) < 1e7, "a curve is out of range")
    _require(np.array_equal(curves.x.start, curves.y.start), "a curve lacks some of its values")
    names = [field.name for field in fields(elements)]
    counts = dict.fromkeys(names[names.index("attenuation_db_per_km") :], range(len(curves.x.lengths)))
    counts |= {"link": range(link_count), "site": range(len(elements.link)), "kind": range(3)}
    ranges = dict.fromkeys(("low_thz", "high_thz", "length_km", "pmd_ps", "pdl_db"), (0.0, 1e9))
    _columns(elements, counts, ranges | {"output_max_dbm": (-300, math.inf)})
    attenuation = curves.y.take(elements.attenuation_db_per_km[elements.kind == FIBRE])
    _require(attenuation.values > 0, "a fibre has no attenuation")
    _require(_covers_in_order(elements.link, link_count), "its elements are not those of its links")
    _require(_covers_in_order(elements.site, elements.site[-1] + 1), "its elements' sites are out of order")
    ends = dict.fromkeys(("from_link", "to_link"), range(TRANSCEIVER, link_count))
    open_ended = dict.fromkeys(("osnr_db", "tx_power_dbm", "target_db"), (-300.0, math.inf))
    _columns(turns, ends, open_ended | dict.fromkeys(("pmd_ps", "pdl_db"), (0.0, 1e9)), "tx_power_dbm")
    _require(1e-30 < design.psd_uw_per_ghz < 1e30, "the power of its design is out of range")
    _require(len(json.loads(design.files)["links"]) == link_count, "its GNPy files are not those of its links")
