"""Tell the user which fields of GNPy's files could affect the SNR but are left out of the plan.

More fields are left out when JESM approximates the line than when GNPy has designed it.
"""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from jesm.base.errors import listing
from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.gnpy.equipment import Equipment
from jesm.formats.source import Source
from jesm.model.inputs import Modes
from jesm.model.line_design import LineDesign

_NEVER_USED = {"roadm-pmin", "roadm-ptyp", "roadm-minloss", "roadm-typloss", "raman_coefficient", "raman_efficiency"}
# Neither GNPy nor JESM honours these, and a real ROADM does.
_ROADM_LIMITS = {"roadm-cd", "roadm-inband-crosstalk", "roadm-noise-figure", "roadm-pmax"}
# GNPy reads these from a fibre in the network, but not from its type in the equipment file.
_NOT_FROM_TYPES = {"dispersion_slope", "dispersion_per_frequency", "ref_frequency", "ref_wavelength"}
_ONLY_IN_A_DESIGN = {
    *("gain_target", "delta_p", "tilt_target", "out_voa", "out_voa_auto", "variety_list", "amplifiers"),
    *("target_psd_out_mWperGHz", "target_out_mWperSlotWidth", "per_degree_pch_out_db", "per_degree_power_targets"),
    *("per_degree_psd_out_mWperGHz", "per_degree_psd_out_mWperSlotWidth", "per_degree_impairments"),
    *("roadm-path-impairments", "preamp_variety_list", "booster_variety_list", "design_bands"),
    *("per_degree_design_bands", "per_degree_design_bands_targets", "loss_coef_ripple", "raman_pumps"),
    *("padding", "max_length", "delta_power_range_db", "delta_power_range_dict_db", "power_mode", "tx_power_dbm"),
    *("allowed_for_design", "advanced_config_from_json", "default_config_from_json", *_NOT_FROM_TYPES),
}


def _filled_keys(value: Any) -> Iterator[str]:
    """Yield every key, at any depth, whose value is neither empty nor zero."""
    if isinstance(value, list):
        for item in value:
            yield from _filled_keys(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if item is False or item not in (None, 0, "", [], {}, [None]):
                yield key
            yield from _filled_keys(item)


def note_unused(draft: Draft, network: Doc, equipment: Equipment | None, designed: bool) -> None:
    """Note the fields that were not used. `designed` says whether GNPy designed the line."""
    present = set(_filled_keys([network.value, equipment.doc.value if equipment else None]))
    unused = present & (_NEVER_USED if designed else _NEVER_USED | _ONLY_IN_A_DESIGN)
    if designed and equipment:
        unused |= set(_filled_keys(equipment.doc["Fiber"].value)) & _NOT_FROM_TYPES
    if unused:
        how = "" if designed else ", or only in part"
        draft.source.note(f"these fields of the GNPy files were not used{how}: {', '.join(sorted(unused))}.")
    _warn_of_elements(draft.source, network, equipment)


def _warn_of_elements(source: Source, network: Doc, equipment: Equipment | None) -> None:
    limiting, margin_db = set[str](), equipment.sys_margin_db if equipment else 0.0
    for element in network["elements"]:
        kind, variety = element["type"].text(), element["type_variety"]
        if kind == "Roadm":
            limiting |= set(_filled_keys(element.value)) & _ROADM_LIMITS
        if kind == "Roadm" and equipment:
            entry = (
                equipment.variety(kind, variety) if variety.text("default") != "default" else equipment.default(kind)
            )
            limiting |= set(_filled_keys(entry.value)) & _ROADM_LIMITS
        if kind == "Transceiver" and element["params"]["system_margin"].number(-100, 100, -100.0) > margin_db:
            source.warn("a Transceiver's own system_margin was not used. Allow for it in design_margin_db.")
    if limiting:
        source.warn(f"these fields of its ROADMs are not modelled: {listing(sorted(limiting))}.")


def warn_of_powers(source: Source, modes: Modes, design: LineDesign | None) -> None:
    """Warn of the modes' power limits that cannot be checked. `source` is the file of the modes.

    Only a line that GNPy designed tells what power a transmitter must send and a receiver gets.
    """
    stated = set(_filled_keys([json.loads(text) for text in modes.gnpy if text]))
    if design is None:
        limited = np.isfinite([modes.tx_power_dbm, modes.rx_low_dbm, modes.rx_high_dbm, modes.rx_osnr_db]).any(axis=0)
        if names := modes.name[limited].tolist():
            source.warn(
                f"the transmit and receive powers of {listing(names, 3)} cannot be checked, since GNPy has not "
                "designed the line. A receiver model is taken at its rx-ref-channel-power-dbm."
            )
    elif "tx-channel-power-min-dbm" in stated and _has_bare_transceivers(design):
        source.warn("tx-channel-power-min-dbm was not used. With no ROADM, a lower launch_dbm needs an attenuator.")


def _has_bare_transceivers(design: LineDesign) -> bool:
    """Tell whether any link starts directly at a transceiver, with no ROADM."""
    files = json.loads(design.files)
    kind = {element["uid"]: element["type"] for element in files["network"]["elements"]}
    return any(kind[start] == "Transceiver" for start, *_ in files["links"])
