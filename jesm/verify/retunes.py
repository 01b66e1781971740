"""Check that each retune is one that the settings and the channel's transceiver allow.

A retuned row is a lit channel with a `previous_mode`. It has that mode before its `retune_year`, and its `mode` from
then on. `table_check` holds it to a new lightpath's threshold in those years.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jesm.base.arrays import Array, Ragged
from jesm.base.errors import listing
from jesm.model.retuning import may_become
from jesm.physics.snr import Physics
from jesm.results.table import is_retuned, lit_rows, mode_numbers, numbers


def faults(table: pd.DataFrame, routes: Ragged, physics: Physics) -> Iterator[tuple[Array, str]]:
    """Yield each condition's mask of the rows that break it, and the cause in words."""
    inputs, retuned, year = physics.inputs, is_retuned(table), numbers(table, "retune_year")
    yield ~retuned & ~np.isnan(year), "it has a retune_year, and no previous_mode"
    yield retuned & ~table["lit"].to_numpy(bool), "it has a previous_mode, and only a lit channel can be retuned"
    if not retuned.any():
        return
    yield retuned & (physics.settings.retune == "none"), "it is retuned, and the setting retune is 'none'"
    yield (
        retuned & ~np.isin(year, inputs.years),
        f"its retune_year is none of the plan's years, {listing(inputs.years)}",
    )
    row_of_channel = lit_rows(table, routes, inputs)
    yield retuned & np.isin(np.arange(len(table)), row_of_channel[inputs.lit.fixed]), "it is retuned, and it is fixed"
    mode, previous = mode_numbers(table["mode"], inputs), mode_numbers(table["previous_mode"], inputs)
    yield (
        retuned & ((previous < 0) | ~may_become(inputs.modes, previous)[np.arange(len(mode)), mode]),
        "its mode is no other one that the transceiver of its previous_mode can run in the same slots",
    )
    first_slot = physics.band.first_slot(numbers(table, "center_thz"), inputs.modes.slots[mode])
    yield retuned & ~physics.is_in_tuning_range(mode, first_slot), "it lies outside the frequency range of its new mode"
    if physics.settings.bidirectional:
        yield _unlike_their_reverse(table, routes, physics), "it is not retuned as the channel that runs back is"


def _unlike_their_reverse(table: pd.DataFrame, routes: Ragged, physics: Physics) -> Array:
    """Mark the retuned rows whose two directions shared slots and mode, and so a transceiver, and no longer do."""
    inputs, lit, found = physics.inputs, physics.inputs.lit, np.zeros(len(table), dtype=bool)
    retuned, year, row_of = is_retuned(table), numbers(table, "retune_year"), lit_rows(table, routes, inputs)
    for channel, back in enumerate(lit.reverse_channels(inputs.network.links.reverse).tolist()):
        if back >= 0 and min(row := row_of[channel], other := row_of[back]) >= 0 and retuned[row]:
            found[row] = table["mode"].iloc[row] != table["mode"].iloc[other] or year[row] != year[other]
    return found
