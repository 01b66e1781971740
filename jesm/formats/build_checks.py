"""Check that everything which a run may build has a price and a sound year, and note what a price table leaves free."""

import numpy as np

from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.model.band import Band
from jesm.model.inputs import FIRST_CALENDAR_YEAR, Inputs
from jesm.physics.line.spans import in_line_amplifiers
from jesm.settings import Settings


def check_prices(inputs: Inputs, settings: Settings, link_file: Source, price_file: Source | None) -> None:
    network, prices, links = inputs.network, inputs.prices, inputs.network.links

    def has_price(items: tuple[str, ...], band: str) -> bool:
        return prices is not None and any(prices.row_of(item, band) is not None for item in items)

    bands, remedy = Band.of(settings).names, "Set prices to a table with a row for"
    is_unpriced = np.isnan([links.build_cost, links.cost_per_year]).all(axis=0)
    if any(has_price(("degree", "fibre_km"), band) for band in bands):
        is_unpriced = np.zeros(len(links.source), dtype=bool)
    elif any(has_price(("amplifier",), band) for band in bands):
        is_unpriced &= in_line_amplifiers(network, settings) == 0
    for applies, cause in ((links.is_new, "is a candidate"), ("fibres" in settings.expansion, "may get more fibres")):
        if len(unpriced := np.flatnonzero(is_unpriced & applies)):
            raise link_file.error(
                f"the link {network.link_name(unpriced[0])} {cause}, and has no price. {remedy} degree or "
                "fibre_km, or give the link a build_cost."
            )
    if "bands" in settings.expansion:
        for band, is_lacking in zip(bands, (~links.carries(bands)).T, strict=True):
            if is_lacking.any() and not has_price(("degree", "amplifier"), band):
                raise link_file.error(
                    f"the link {network.link_name(int(is_lacking.argmax()))} may get the band {band}, which has no "
                    f"price. {remedy} degree or amplifier."
                )
    _check_years(inputs, link_file)
    if prices and price_file:
        rates_gbps = np.unique(inputs.modes.bitrate_gbps[inputs.modes.offered]).tolist()
        if several := [f"{gbps:g}" for gbps in rates_gbps if (prices.ports_for(gbps) or (0, 0))[1] > 1]:
            price_file.note(f"no router_port holds {listing(several)} Gb/s, so such a transceiver takes several.")
        if settings.switches and not has_price(("protection_switch",), ""):
            price_file.warn("it has no price for protection_switch, so the switches are free.")


def _check_years(inputs: Inputs, link_file: Source) -> None:
    links, years = inputs.network.links, inputs.years
    is_calendar = links.available_from >= FIRST_CALENDAR_YEAR
    if len(
        wrong := np.flatnonzero(~np.isnan(links.available_from) & (is_calendar != (years[0] >= FIRST_CALENDAR_YEAR)))
    ):
        raise link_file.error(
            f"the link {inputs.network.link_name(wrong[0])} is available from {links.available_from[wrong[0]]:g}, and "
            f"the traffic's years are {listing(years)}. Write all of them as calendar years, or none."
        )
    if (links.available_from > years[0]).all():
        raise link_file.error(f"no link is available in the first year, {years[0]}. Correct available_from.")
