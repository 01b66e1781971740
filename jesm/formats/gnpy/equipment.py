"""Read the fibre, amplifier and ROADM types of GNPy's equipment file, in the legacy or the YANG form."""

import math
from pathlib import Path

import numpy as np

from jesm.base.arrays import db, undb
from jesm.base.errors import suggestion
from jesm.formats.documents import Doc, parse_json
from jesm.formats.gnpy.fields import checked_document
from jesm.formats.source import Source
from jesm.settings import Settings

_DEFAULT_RANGE_HZ = {"f_min": 191.275e12, "f_max": 196.125e12}


class Equipment:
    """Equipment looks up the types in one equipment file, and evaluates its amplifier models without GNPy."""

    def __init__(self, source: Source, settings: Settings) -> None:
        doc = parse_json(source)
        self.source, self.settings = source, settings
        self.doc = checked_document(doc["gnpy-eqpt-config:equipment"].at("") or doc)
        if not any(self.doc[kind] for kind in ("Transceiver", "Edfa", "Fiber")):
            raise source.error("it has no Transceiver, Edfa or Fiber list. Give a GNPy equipment file.")

    def default(self, kind: str) -> Doc:
        """Return the `SI`, `Span` or `Roadm` entry that applies when none is named. As in GNPy, a later one wins."""
        entries = list(self.doc[kind])
        named = (entry for entry in reversed(entries) if entry["type_variety"].text("default") == "default")
        return next(named, entries[0] if entries else Doc(self.source, None))

    def variety(self, kind: str, name: Doc) -> Doc:
        """Return the entry of this kind that has `name` as its `type_variety` or as an `other_name`."""
        entries = {
            label: entry
            for entry in self.doc[kind]
            for label in (entry["type_variety"].text("default"), *(other.text() for other in entry["other_name"]))
        }
        if name.text() not in entries:
            hint = suggestion(name.text(), entries)
            raise name.error(
                f"{self.source.label} has no {kind} {name.text()!r}.{hint} Set equipment to a file that does."
            )
        return entries[name.text()]

    def limits(self, amplifier: Doc) -> tuple[float, float, float]:
        """Return an amplifier's lowest and highest frequency in THz, by default GNPy's, and its most output in dBm."""
        side_file = amplifier["advanced_config_from_json"] or amplifier["default_config_from_json"]
        stated = amplifier
        if side_file and not amplifier["f_min"] and self.side_path(side_file.text()).exists():
            stated = self.side_file(side_file)
        low, high = (stated[key].number(0, 1e16, hz) / 1e12 for key, hz in _DEFAULT_RANGE_HZ.items())
        if amplifier["type_def"].text("") == "dual_stage":
            amplifier = self.variety("Edfa", amplifier["booster_variety"])
        return low, high, amplifier["p_max"].number(-50, 100, math.nan)

    def noise_figure_db(self, amplifier: Doc, gain_db: float, stage: bool = False) -> float:
        """Return an amplifier's noise figure at this gain. `stage` marks one stage of a dual-stage amplifier.

        Below its least gain an amplifier has an attenuator at its input, whose loss adds to the figure.
        """
        kind = amplifier["type_def"].text("variable_gain")
        if kind == "dual_stage" and not stage:
            first, second = (self.variety("Edfa", amplifier[key]) for key in ("preamp_variety", "booster_variety"))
            first_db = first["gain_flatmax"].number(0, 60)
            later_db = self.noise_figure_db(second, gain_db - first_db, True) - first_db
            return float(db(undb(self.noise_figure_db(first, first_db, True)) + undb(later_db)))
        least_db = amplifier["gain_min"].number(0, 60, 0.0)
        pad_db, gain_db = max(0.0, least_db - gain_db), max(gain_db, least_db)
        if kind == "fixed_gain":
            return amplifier["nf0"].number(-200, 40) + pad_db
        if kind.startswith("openroadm"):
            return self._open_roadm_db(amplifier, kind, gain_db) + pad_db
        most_db = amplifier["gain_flatmax"].number(least_db, 60)
        below_db = max(0.0, most_db - gain_db)
        if kind == "advanced_model":
            fit = self._coefficients(self.side_file(amplifier["advanced_config_from_json"])["nf_fit_coeff"])
            return float(np.polyval(fit, -below_db)) + pad_db
        if kind != "variable_gain":
            raise amplifier.error(f"the amplifier model {kind!r} is not supported. Use fixed_gain or variable_gain.")
        # Two coils with an attenuator between: the second's noise rises 2 dB for each dB of gain given up.
        best, worst = (undb(amplifier[key].number(-10, 40)) for key in ("nf_min", "nf_max"))
        rise = (undb(2 * below_db) - 1) / (undb(2 * (most_db - least_db)) - 1) if below_db > 1e-6 else 0.0
        return float(db(best + (worst - best) * rise)) + pad_db

    def _open_roadm_db(self, amplifier: Doc, kind: str, gain_db: float) -> float:
        """Return the noise figure of an OpenROADM model, which states OSNR against a 50 GHz channel's input power."""
        if kind == "openroadm_booster":
            return -100.0  # its noise is part of the preamplifier's figure
        launch_dbm = self.default("SI")["power_dbm"].number(-50, 50, 0.0)
        self.source.note(f"OpenROADM noise figures depend on power, and were taken at {launch_dbm:g} dBm in 50 GHz.")
        input_dbm = launch_dbm - gain_db
        if kind == "openroadm_preamp":
            return input_dbm + 58 - min(33.0, (4 * input_dbm + 275) / 7)
        return input_dbm + 58 - float(np.polyval(self._coefficients(amplifier["nf_coef"]), input_dbm))

    def side_file(self, name: Doc) -> Doc:
        """Read the file of an amplifier's further data, which lies beside the equipment file."""
        doc = parse_json(Source.open(self.side_path(name.text()), self.settings.encoding))
        return checked_document(doc["gnpy-edfa-config:edfa-config"] or doc)

    def side_path(self, name: str) -> Path:
        return Path(self.source.label).parent / Path(name).name

    @staticmethod
    def _coefficients(entries: Doc) -> list[float]:
        values = [entry["nf_coef"] if isinstance(entry.value, dict) else entry for entry in entries]
        if not 0 < len(values) < 10:
            raise entries.error("expected the coefficients of a polynomial. Add them.")
        return [value.number(-1e3, 1e3) for value in values]

    @property
    def sys_margin_db(self) -> float:
        return self.default("SI")["sys_margins"].number(-40, 40, 0.0)
