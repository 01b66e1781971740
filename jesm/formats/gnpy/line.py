"""Approximate a GNPy line, a chain of fibres, amplifiers and splices, as JESM's spans.

This is used where GNPy has not designed the line. Each amplifier is taken to make up exactly the loss before it, and
amplifiers that the file lacks are added.
"""

import math
from dataclasses import replace

import numpy as np

from jesm.formats.documents import Doc
from jesm.formats.draft import Draft, Span
from jesm.formats.gnpy.equipment import Equipment
from jesm.model.band import Band
from jesm.physics import gn

N2_M2_PER_W = 2.6e-20
WAVELENGTH_M = 1550e-9  # where GNPy states dispersion, effective area and γ
GAMMA_TO_REFERENCE = (gn.REFERENCE_THZ * 1e12 * WAVELENGTH_M / gn.LIGHT_M_PER_S) ** gn.GAMMA_EXPONENT
_STANDARD_FIBRE = {"dispersion": 1.67e-5, "effective_area": 83e-12}
_LONGEST_SPAN_KM = 150.0  # GNPy divides longer fibres too
_FIBRES, _AMPLIFIERS = ("Fiber", "RamanFiber"), ("Edfa", "Multiband_amplifier")


def roadm_value(roadm: Doc, key: str, equipment: Equipment | None) -> Doc:
    """Return a ROADM's own value for `key`, or else that of its type in the equipment file."""
    if roadm["params"][key] or equipment is None:
        return roadm["params"][key]
    variety = equipment.variety("Roadm", roadm["type_variety"]) if roadm["type_variety"] else equipment.default("Roadm")
    return variety[key]


class LineReader:
    """A LineReader converts the lines of one GNPy network to spans, and notes each assumption that it makes."""

    def __init__(self, draft: Draft, equipment: Equipment | None) -> None:
        self.source, self.settings, self.equipment = draft.source, draft.settings, equipment
        self.band = Band.of(draft.settings)

    def _default(self, kind: str, key: str) -> Doc:
        return self.equipment.default(kind)[key] if self.equipment else Doc(self.source, None)

    def spans(self, site: Doc, chain: list[Doc]) -> list[Span]:
        """Return the spans of the line that starts at `site` and passes the elements of `chain`."""
        kinds = [element["type"].text() for element in chain]
        spans = [self._roadm(site, chain)] if site["type"].text() == "Roadm" else []
        bare = all(kind in _FIBRES for kind in kinds) and len(kinds) == 1
        has_amplifier = not spans  # the last span already has an amplifier of the file's own
        for element, kind, following in zip(chain, kinds, [*kinds[1:], ""], strict=False):
            if kind in ("RamanFiber", "Multiband_amplifier"):
                self._unmodelled(element, "Raman amplification" if kind == "RamanFiber" else "more than one band")
            if kind in _AMPLIFIERS:
                if has_amplifier:
                    spans.append(Span(loss_in_db=0.0, loss_out_db=0.0))
                self._amplify(spans, element)
            elif spans and not has_amplifier and kind in _FIBRES and spans[-1].amplified:
                self._note_added()
            if kind in _FIBRES:
                fibre = self._fibre(element)
                too_long = fibre.length_km * self.settings.length_scale > _LONGEST_SPAN_KM
                spans.append(replace(fibre, divisible=bare or (too_long and following not in _AMPLIFIERS)))
            elif kind == "Fused":
                if spans and not has_amplifier:
                    spans[-1].amplified = False
                loss_db = element["params"]["loss"].number(0, 100, 1.0)
                spans.append(Span(amplified=False, loss_in_db=loss_db, loss_out_db=0.0))
            elif kind not in _AMPLIFIERS:
                raise element.error(f"the type {kind!r} is unknown. Use Fiber, Edfa, Fused, Roadm or Transceiver.")
            has_amplifier = kind in _AMPLIFIERS
        if not spans:
            raise site.error("it is connected straight to another site. Put a fibre between them.")
        if not has_amplifier:
            self._note_added()
            spans[-1].amplified = True
        return spans

    def _note_added(self) -> None:
        self.source.note(
            "where it has no booster, in-line amplifier or preamplifier, one with noise_figure_db "
            f"{self.settings.noise_figure_db:g} was added; fibres with none were divided by span_km."
        )

    def _unmodelled(self, element: Doc, what: str) -> None:
        if self.settings.unmodelled == "error":
            raise element.error(
                f"it uses {what}, which JESM does not "
                f"model{' unless GNPy designs the line' if 'band' in what else ''}. "
                "Set unmodelled=simplify to plan one band with plain amplifiers that make up each span's loss."
            )
        self.source.note(f"it uses {what}, which is not modelled: the plan is for one band and plain amplifiers.")

    def _roadm(self, roadm: Doc, chain: list[Doc]) -> Span:
        """Return the span that stands for a ROADM, whose loss is what its booster makes up.

        That is the booster's gain if the file sets one, and else the gap from the ROADM's target to the design power.
        """
        target_dbm = roadm_value(roadm, "target_pch_out_db", self.equipment).number(-60, 30, math.nan)
        loss_db = self._default("SI", "power_dbm").number(-50, 50, 0.0) - target_dbm
        if chain and chain[0]["type"].text() == "Edfa":
            loss_db = chain[0]["operational"]["gain_target"].number(-60, 60, 0.0) or loss_db
        return Span(
            node=True,
            loss_in_db=float(np.maximum(loss_db, 0.0)),
            loss_out_db=0.0,
            pmd_ps=roadm_value(roadm, "pmd", self.equipment).number(0, 1e-6, math.nan) * 1e12,
            pdl_db=roadm_value(roadm, "pdl", self.equipment).number(0, 30, math.nan),
        )

    def _loss_db(self, span: Span) -> float:
        settings = self.settings
        ends = np.nan_to_num(
            [span.loss_in_db, span.loss_out_db], nan=settings.roadm_loss_db if span.node else settings.connector_loss_db
        )
        per_km = np.nan_to_num(span.attenuation_db_per_km) + settings.splice_loss_db_per_km
        return float(ends.sum() + per_km * span.length_km * settings.length_scale)

    def _amplify(self, spans: list[Span], element: Doc) -> None:
        """End the last span with this amplifier, whose gain is the loss since the amplifier before it."""
        span = spans[-1]
        self.source.note("each amplifier was taken to make up exactly the loss before it.")
        if padding_db := element["operational"]["in_voa"].number(0, 60, 0.0):
            span.loss_out_db = padding_db + np.nan_to_num(span.loss_out_db, nan=self.settings.connector_loss_db)
        gain_db = self._loss_db(span)
        for earlier in reversed(spans[:-1]):
            if earlier.amplified:
                break
            gain_db += self._loss_db(earlier)
        span.amplified = True
        if self.equipment and element["type"].text() == "Edfa" and element["type_variety"].text(""):
            variety = self.equipment.variety("Edfa", element["type_variety"])
            span.noise_figure_db = float(np.clip(self.equipment.noise_figure_db(variety, min(gain_db, 300)), -100, 100))
            span.low_thz, span.high_thz, span.output_max_dbm = self.equipment.limits(variety)
            span.amplifier_pmd_ps = variety["pmd"].number(0, 1e-6, 0.0) * 1e12
            roadm_db = np.nan_to_num(span.pdl_db, nan=self.settings.roadm_pdl_db if span.node else 0.0)
            span.pdl_db = math.hypot(roadm_db, variety["pdl"].number(0, 30, 0.0))
        else:
            why = "with no type_variety" if self.equipment else "(set equipment to use their own figures)"
            self.source.note(f"amplifiers {why} have noise_figure_db {self.settings.noise_figure_db:g}.")

    def _over_band(self, table: Doc, value_key: str, low: float, high: float) -> np.ndarray:
        """Interpolate a table of values by frequency at points across the band."""
        if isinstance(table.value, dict):
            frequencies, values = list(table["frequency"]), list(table["value"])
        else:
            frequencies, values = [row["frequency"] for row in table], [row[value_key] for row in table]
        if not values or len(values) != len(frequencies):
            raise table.error("it needs one value for each frequency. Correct it.")
        points = sorted(
            (f.number(0, 1e16) / 1e12, v.number(low, high)) for f, v in zip(frequencies, values, strict=True)
        )
        self.source.note("for values that vary with frequency, the worst in the band stands for all of it.")
        return np.interp(np.linspace(self.band.start_thz, self.band.end_thz, 200), *np.transpose(points))

    def _fibre(self, element: Doc) -> Span:
        params, name = element["params"], element["type_variety"]
        if self.equipment and name:
            variety = self.equipment.variety(element["type"].text(), name)
        elif name.text("SSMF") == "SSMF" or (params["dispersion"] and (params["gamma"] or params["effective_area"])):
            self.source.note("with no equipment file, SSMF has 16.7 ps/nm/km and an effective area of 83 µm².")
            variety = Doc(self.source, _STANDARD_FIBRE)
        else:
            raise name.error(f"the fibre type {name.text()!r} needs its data. Set equipment to GNPy's equipment file.")

        def value(key: str) -> Doc:
            return params[key] or variety[key]

        if (units := params["length_units"].text("km")) not in ("km", "m"):
            raise params["length_units"].error(f"it is {units!r}. Write km or m.")
        length_km = params["length"].number(0, 1e12) / (1000 if units == "m" else 1)
        loss = params["loss_coef_per_frequency"] or params["loss_coef"]
        by_frequency = isinstance(loss.value, dict | list)
        attenuation = self._over_band(loss, "loss_coef_value", 0.01, 5).max() if by_frequency else loss.number(0.01, 5)
        if table := value("dispersion_per_frequency"):
            dispersion = np.abs(self._over_band(table, "dispersion", -1e-3, 1e-3)).min()
        else:
            dispersion = abs(value("dispersion").number(-1e-3, 1e-3, _STANDARD_FIBRE["dispersion"]))
        if dispersion < 1e-7:
            raise element.error("the Gaussian-noise model needs dispersion, and this fibre has none. Correct it.")
        for key in ("dispersion_slope", "ref_frequency", "ref_wavelength", "raman_coefficient"):
            if value(key):
                self.source.note(f"the fibres' {key} was not used.")
        if gamma := params["gamma"] or (not value("effective_area") and variety["gamma"]):
            gamma_per_w_m = gamma.number(0, 0.1)
        else:
            area_m2 = value("effective_area").number(1e-12, 1e-8, _STANDARD_FIBRE["effective_area"])
            gamma_per_w_m = 2 * math.pi * N2_M2_PER_W / (WAVELENGTH_M * area_m2)
        connector_in, connector_out = (
            (params[key] or self._default("Span", key)).number(0, 60, self.settings.connector_loss_db)
            for key in ("con_in", "con_out")
        )
        lumped_db = sum(entry["loss"].number(0, 60) for entry in params["lumped_losses"])
        if lumped_db:
            self.source.note("lumped losses were moved to their fibre's end, which errs on the safe side.")
        return Span(
            length_km=length_km,
            loss_in_db=connector_in + params["att_in"].number(0, 60, 0.0),
            loss_out_db=connector_out + lumped_db + self._default("Span", "EOL").number(0, 60, 0.0),
            attenuation_db_per_km=float(attenuation),
            beta2_ps2_per_km=float(dispersion) * 1e6 * gn.BETA2_PER_DISPERSION,
            gamma_per_w_km=gamma_per_w_m * 1e3 * GAMMA_TO_REFERENCE,
            pmd_ps=value("pmd_coef").number(0, 1e-9, math.nan) * 1e12 * math.sqrt(length_km * 1e3),
        )
