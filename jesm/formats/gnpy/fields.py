"""Check the numbers in GNPy's files against wide limits.

GNPy itself checks few of them, and an absurd one crashes it or keeps it busy.
"""

import re
from typing import Any

from jesm.base import limits
from jesm.formats.documents import Doc, checked, is_number

_PREFIX = re.compile(r"^gnpy-(network-topology|eqpt-config|edfa-config):")
_MOST_CHANNELS = 20_000  # in a comb that a line is designed for

# Each range lies far outside real use. Frequencies are in Hz, and GNPy's other units are SI too.
_FIELDS_BY_RANGE: dict[tuple[float, float], str] = {
    (1e13, 1e15): "f_min f_max min max frequency lower-frequency upper-frequency ref_frequency",
    (1e9, 1e13): "spacing min_spacing",
    (1e9, 1e12): "baud_rate",
    (1e9, 1e14): "bit_rate",
    (1e-7, 1e-5): "ref_wavelength",
    (-100, 100): "power_dbm tx_power_dbm target_pch_out_db per_degree_pch_out_db p_max delta_p tilt_target gain_target "
    "gain_min gain_flatmax target_extended_gain nf_min nf_max nf_ripple gain_ripple dgt power_range_db "
    "delta_power_range_db min_value max_value step span_loss_ref power_slope voa_margin voa_step "
    "equalization_offset_db system_margin tx-channel-power-min-dbm tx-channel-power-max-dbm "
    "rx-channel-power-min-dbm rx-channel-power-max-dbm rx-ref-channel-power-dbm",
    (-100, 200): "con_in con_out att_in in_voa out_voa padding EOL max_loss loss roadm-maxloss",
    (-300, 300): "nf0",
    (-100, 1000): "add_drop_osnr roadm-osnr tx_osnr",
    (1e-12, 1e4): "target_psd_out_mWperGHz target_out_mWperSlotWidth per_degree_psd_out_mWperGHz "
    "per_degree_psd_out_mWperSlotWidth",
    (-1e3, 1e3): "nf_coef nf_fit_coeff",
    (0, 1e12): "length position",
    (1, 1e8): "max_length",
    (0, 100): "loss_coef loss_coef_value pdl roadm-pdl",
    (-1e-2, 1e-2): "dispersion",
    (-1e5, 1e5): "dispersion_slope",
    (0, 1): "gamma roll_off",
    (1e-13, 1e-7): "effective_area",
    (0, 1e-6): "pmd roadm-pmd pmd_coef",
}
_RANGES = {name: limit for limit, names in _FIELDS_BY_RANGE.items() for name in names.split()}
_RANGES["dispersion_per_frequency"] = _RANGES["dispersion"]
# These have readers of their own, and use some of the names above in other units.
_LEFT_ALONE = ("penalties", "metadata", "library-information")


def checked_document(doc: Doc) -> Doc:
    """Return the document without YANG's prefixes on names and types. Refuse a number out of its field's range."""
    doc = Doc(doc.source, _unprefixed(doc.value), doc.where)
    _check(doc, None)
    return doc


def _unprefixed(value: Any) -> Any:
    if isinstance(value, dict):
        return {_PREFIX.sub("", key): _unprefixed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_unprefixed(item) for item in value]
    return _PREFIX.sub("", value) if isinstance(value, str) else value


def _check(doc: Doc, limit: tuple[float, float] | None) -> None:
    """Check every number in `doc`. The entries of a list or a table, such as one by degree, inherit its `limit`."""
    if isinstance(doc.value, list):
        for item in doc:
            _check(item, limit)
    elif isinstance(doc.value, dict):
        if "uid" in doc.value:
            doc = doc.at(f"element {doc.value['uid']!r:.80}")
        for key in doc.keys():  # noqa: SIM118
            if key not in (*_LEFT_ALONE, "degree_uid", "coef_order"):
                _check(doc[key], _RANGES.get(key, limit))
        _check_together(doc)
    elif limit and is_number(doc.value):
        checked(doc.source, doc.where, "the value", doc.value, *limit)


def _check_together(entry: Doc) -> None:
    """Check the fields of one entry against each other."""
    given = {key: float(value) for key, value in entry.value.items() if key in _RANGES and is_number(value)}
    for low, high in (("f_min", "f_max"), ("min", "max")):
        if given.get(low, 0.0) > given.get(high, float("inf")):
            raise entry[high].error(f"it is below {low}. Correct one of the two.")
    if (given.get("f_max", 0.0) - given.get("f_min", 1.9e14)) / given.get("spacing", 50e9) > _MOST_CHANNELS:
        raise entry.error(f"f_min, f_max and spacing make more than {_MOST_CHANNELS:,} channels. Correct them.")
    in_metres = entry.value.get("length_units") == "m"
    if in_metres and given.get("max_length", 1e3) < 1e3:
        raise entry["max_length"].error("it is under 1 km. Correct it, or its length_units.")
    if given.get("length", 0.0) > 1000 * limits.LINK_KM * (1000 if in_metres else 1):
        raise entry["length"].error(f"it is past the limit of {limits.LINK_KM:,} km, even in metres. Correct it.")
