"""Adapt the bundled table of the OpenROADM catalogue's modes (`modes: openroadm`) to a plan's physics and bands."""

import json
import math
from dataclasses import replace
from itertools import compress

from jesm.base import bundle
from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.formats.tables.modes import Mode
from jesm.model.band import Band
from jesm.settings import Settings

PATH = bundle.RESOURCES / "modes_openroadm.csv"


def for_settings(source: Source, found: list[tuple[str, Mode]], settings: Settings) -> list[tuple[str, Mode]]:
    """Return the catalogue's modes as these settings use them.

    The paper's physics keeps only each mode's dispersion limit. The catalogue covers the C band alone, so similar
    transceivers are assumed to exist in any other band, with a warning.
    """
    if settings.physics == "paper":
        return [(where, _with_dispersion_limit_only(mode)) for where, mode in found]
    band, low_thz, high_thz = Band.of(settings), found[0][1].low_thz, found[0][1].high_thz
    if others := list(compress(band.names, band.lies_outside(low_thz, high_thz))):
        source.warn(
            f"the OpenROADM catalogue has no transceiver for the band {listing(others)}: its own tune from {low_thz:g} "
            f"to {high_thz:g} THz. The plan assumes that like ones can be had there. Give your own in modes."
        )
    return [(where, replace(mode, of_one_band=True)) for where, mode in found]


def _with_dispersion_limit_only(mode: Mode) -> Mode:
    limit = json.loads(mode.penalties)["cd_ps_per_nm"][-1][0]
    return replace(mode, penalties=json.dumps({"cd_ps_per_nm": [[limit, 0]]}), low_thz=math.nan, high_thz=math.nan)
