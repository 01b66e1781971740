"""Names the fields of GNPy's files that could affect SNR and that a plan leaves out."""

from collections.abc import Iterator
from typing import Any

from jesm.formats.documents import Doc
from jesm.formats.draft import Draft
from jesm.formats.gnpy.equipment import Equipment

_NEVER_USED = {
    *("roadm-cd", "roadm-inband-crosstalk", "roadm-noise-figure", "roadm-pmax", "roadm-pmin", "roadm-ptyp"),
    *("roadm-minloss", "roadm-typloss", "raman_coefficient", "raman_efficiency", "roll_off"),
}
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
    if isinstance(value, list):
        for item in value:
            yield from _filled_keys(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            if item is False or item not in (None, 0, "", [], {}, [None]):
                yield key
            yield from _filled_keys(item)


def note_unused(draft: Draft, network: Doc, equipment: Equipment | None, designed: bool) -> None:
    present = set(_filled_keys([network.value, equipment.doc.value if equipment else None]))
    unused = present & (_NEVER_USED if designed else _NEVER_USED | _ONLY_IN_A_DESIGN)
    if designed and equipment:
        unused |= set(_filled_keys(equipment.doc["Fiber"].value)) & _NOT_FROM_TYPES
    if unused:
        how = "" if designed else ", or only in part"
        draft.source.note(f"these fields of the GNPy files were not used{how}: {', '.join(sorted(unused))}.")
