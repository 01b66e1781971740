"""Describe the fibres, amplifiers and ROADMs that GNPy has designed as rows of `Elements`.

Each value comes from GNPy's own element object. One that varies with frequency or input power is sampled as a curve.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jesm.base.arrays import Ragged, db
from jesm.formats.gnpy import library
from jesm.formats.gnpy.library import kind_of
from jesm.model.line_design import AMPLIFIER, FIBRE, LOSS, Curves

_SAMPLED_THZ = np.concatenate([np.arange(150, 184, 2.0), np.arange(184, 198, 0.25), np.arange(198, 251, 2.0)])
_SAMPLED_INPUT_DBM = np.arange(-45, 10.1, 0.25)
_LEAST_BETA2 = 0.01  # ps²/km; at zero the model would divide by it
ZERO = 0  # the number of the curve that is zero throughout


@dataclass(frozen=True)
class Row:
    """A Row is one row of `Elements`. Each field that defaults to `ZERO` holds the number of a curve."""

    name: str
    kind: int = LOSS
    same_site: bool = False  # as the row before
    low_thz: float = 0.0
    high_thz: float = 1000.0
    loss_in_db: float = 0.0
    loss_out_db: float = 0.0
    length_km: float = 0.0
    gain_db: float = 0.0
    tilt_db: float = 0.0
    output_max_dbm: float = math.inf
    pmd_ps: float = 0.0
    pdl_db: float = 0.0
    attenuation_db_per_km: int = ZERO
    dispersion_ps_per_nm_km: int = ZERO
    beta2_ps2_per_km: int = ZERO
    gamma_per_w_km: int = ZERO
    gain_ripple_db: int = ZERO
    tilt_shape: int = ZERO
    noise_ripple_db: int = ZERO
    noise_figure_db: int = ZERO


class ElementReader:
    """An ElementReader converts GNPy's elements to rows, and collects the curves that the rows refer to."""

    def __init__(self, reference: Any) -> None:
        """Take the equipment's `SI` as `reference`: it is the reference channel that the line is designed for."""
        self.reference = reference
        self._curves: dict[tuple[tuple[float, ...], tuple[float, ...]], int] = {((0.0,), (0.0,)): ZERO}
        self._figures: dict[tuple[str, float], int] = {}

    def curves(self) -> Curves:
        lengths = np.array([len(x) for x, _ in self._curves])
        return Curves(*(Ragged.counted(lengths, np.concatenate(part)) for part in zip(*self._curves, strict=True)))

    def _curve(self, x: Any, y: Any) -> int:
        """Store a sampled curve and return its number. Equal curves share a number."""
        x, y = np.broadcast_arrays(np.ravel(x).astype(float), np.round(np.ravel(y).astype(float), 9))
        if not np.isfinite(y).all():
            raise ValueError("one of its values is not a finite number")
        order = np.argsort(x)
        key = (tuple(x[order].tolist()), tuple(y[order].tolist())) if np.ptp(y) else ((0.0,), (float(y[0]),))
        return self._curves.setdefault(key, len(self._curves))

    def rows(self, start: Any, chain: list[Any], end: Any, graph: Any) -> list[Row]:
        """Return the rows of the line whose elements, `chain`, run from the site `start` to the site `end`."""
        level_dbm = self.reference.tx_power_dbm
        if kind_of(start) == "Roadm":
            level_dbm = start.get_per_degree_ref_power(chain[0].uid)
        rows = [Row(start.uid, loss_in_db=0.0 if level_dbm is None else float(self.reference.power_dbm - level_dbm))]
        rows += self._ranges(start, [(before.uid, chain[0].uid) for before in graph.predecessors(start)])
        for element in chain:
            if kind_of(element) == "Fiber":
                rows.append(self._fibre(element))
            elif kind_of(element) == "Fused":
                rows.append(Row(element.uid, loss_in_db=float(element.loss)))
            else:
                bands = element.amplifiers.values() if kind_of(element) == "Multiband_amplifier" else [element]
                rows += [replace(self._amplifier(each), same_site=number > 0) for number, each in enumerate(bands)]
        return rows + list(
            self._ranges(end, [(chain[-1].uid, port) for port in library.ports(graph, end, adding=False)])
        )

    @staticmethod
    def _ranges(site: Any, paths: list[tuple[str, str]]) -> Iterator[Row]:
        """Yield lossless rows that limit a link to the frequencies that all these paths through a ROADM pass.

        A path that states its impairments for some frequency ranges passes no others.
        """
        found = set()
        for path in paths if kind_of(site) == "Roadm" else ():
            ranges = [entry["frequency-range"] for entry in site.get_roadm_path(*path).impairment.impairments]
            if all(each["lower-frequency"] is not None for each in ranges):
                found.add(tuple((each["lower-frequency"], each["upper-frequency"]) for each in ranges))
        for edges in sorted(found):
            for number, (low_hz, high_hz) in enumerate(edges):
                yield Row(site.uid, LOSS, number > 0, low_hz / 1e12, high_hz / 1e12)

    def _fibre(self, fibre: Any) -> Row:
        params, low, high, thz = fibre.params, 0.0, 1000.0, _SAMPLED_THZ
        for table in (params.f_loss_ref, params.f_dispersion_ref):
            if table.size > 1:  # GNPy does not carry light past a table's ends
                low, high = max(low, table.min() / 1e12), min(high, table.max() / 1e12)
                thz = np.union1d(thz, table / 1e12)
        thz = np.unique(np.clip(thz, low + 1e-9, high - 1e-9))
        length_km = params.length / 1e3
        if length_km <= 0:
            return Row(fibre.uid, loss_in_db=float(fibre.loss))
        return Row(
            name=fibre.uid,
            kind=FIBRE,
            low_thz=low,
            high_thz=high,
            loss_in_db=float(params.con_in + params.att_in),
            loss_out_db=float(params.con_out - db(fibre.lumped_losses).sum()),
            length_km=length_km,
            pmd_ps=float(fibre.pmd * 1e12),
            attenuation_db_per_km=self._curve(thz, np.maximum(fibre.loss_coef_func(thz * 1e12) * 1e3, 1e-3)),
            dispersion_ps_per_nm_km=self._curve(thz, fibre.chromatic_dispersion(thz * 1e12) * 1e3 / length_km),
            beta2_ps2_per_km=self._curve(thz, np.maximum(np.abs(fibre.beta2(thz * 1e12)) * 1e27, _LEAST_BETA2)),
            gamma_per_w_km=self._curve(thz, np.maximum(np.nan_to_num(fibre.gamma(thz * 1e12)) * 1e3, 1e-6)),
        )

    def _amplifier(self, amplifier: Any) -> Row:
        params = amplifier.params
        low, high = params.f_min / 1e12, params.f_max / 1e12

        def across_range(values: Any) -> int:
            return self._curve(np.linspace(low, high, np.size(values)), values)

        return Row(
            name=amplifier.uid,
            kind=AMPLIFIER,
            low_thz=low,
            high_thz=high,
            loss_in_db=float(amplifier.in_voa or 0.0),
            loss_out_db=float(amplifier.out_voa or 0.0),
            gain_db=float(amplifier.effective_gain),
            tilt_db=float(amplifier.tilt_target or 0.0),
            output_max_dbm=float(params.p_max),
            pmd_ps=float(params.pmd * 1e12),
            pdl_db=float(params.pdl),
            gain_ripple_db=across_range(params.gain_ripple),
            tilt_shape=across_range(params.dgt),
            noise_ripple_db=across_range(params.nf_ripple),
            noise_figure_db=self._noise_figure(amplifier),
        )

    def _noise_figure(self, amplifier: Any) -> int:
        """Return the number of the curve of noise figure against input power, at the amplifier's set gain.

        Only OpenROADM's amplifier models depend on the input power.
        """
        key = amplifier.params.type_variety, float(amplifier.effective_gain)
        if key not in self._figures:
            probe, figures_db = copy.copy(amplifier), []
            probe.nch, probe.slot_width = 1, 50e9
            kinds = [getattr(amplifier.params, f"{stage}type_def", "") for stage in ("", "preamp_", "booster_")]
            inputs_dbm = _SAMPLED_INPUT_DBM if any(kind.startswith("openroadm") for kind in kinds) else np.zeros(1)
            for input_dbm in inputs_dbm.tolist():
                probe.pin_db = input_dbm
                figures_db.append(probe._calc_nf(avg=True))
            self._figures[key] = self._curve(inputs_dbm, np.clip(figures_db, -100, 100))
        return self._figures[key]
