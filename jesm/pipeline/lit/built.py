"""Adds to the user's network what is there already: what a saved plan has built, and the candidates that are lit."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array
from jesm.base.errors import listing
from jesm.formats.parquet import digest_as_read
from jesm.formats.source import Source
from jesm.model.band import Band
from jesm.model.expansion import first_years, with_bands, with_links
from jesm.model.inputs import Inputs
from jesm.model.topology import has_bands
from jesm.results.plan import PlanTables, inputs_of
from jesm.settings import Settings, stored_settings


def _built_bands(plan: PlanTables, built_year: int, bands: tuple[str, ...]) -> tuple[Array, Array]:
    """Mark which of these bands the plan's links have by that year, and which of those some plan has added."""
    network, its_bands = inputs_of(plan).network, Band.of(stored_settings(plan.summary["settings"])).names
    links, link_of = network.links, network.link_numbers()
    is_built = np.zeros((len(links.source), len(bands)), dtype=bool)
    for build in plan.summary["builds"]:
        if (
            build["year"] <= built_year
            and (link := link_of.get((build["source"], build["target"], build["fibre"]))) is not None
        ):
            is_built[links.pair == links.pair[link]] |= has_bands(np.array([build["band"]]), bands)
    was_planned = has_bands(np.array(["|".join(its_bands)]), bands)
    is_there = links.carries(bands) & ~links.to_build(bands) & was_planned
    return is_there | is_built, has_bands(links.added_bands, bands) | is_built


def with_earlier_builds(
    inputs: Inputs, settings: Settings, plan: PlanTables, built_year: int, source: Source
) -> Inputs:
    """Add the plan's fibres, bands and candidates up to that year, unless the user's file has them by now."""
    theirs, links, bands = inputs_of(plan).network, inputs.network.links, Band.of(settings).names
    (has, is_added), ours, keys = (
        _built_bands(plan, built_year, bands),
        inputs.network.link_numbers(),
        list(theirs.link_numbers()),
    )
    link, copy, earlier = list(range(len(ours))), [0] * len(ours), np.full(len(ours), -1)
    # A plan leaves out a candidate's first pair if it uses only a later one.
    left_out = {key[:2]: own for key, own in ours.items() if links.is_new[own] and key not in keys}
    for number, key in enumerate(keys):
        beside = ours.get(keys[theirs.links.original[number]], left_out.get(key[:2]))
        if key in ours:
            earlier[ours[key]] = number
        elif has[number].any() and beside is not None:
            link.append(beside)
            copy.append(key[2])
            earlier = np.append(earlier, number)
    is_copy, table = np.array(copy) > 0, links.take(np.array(link))
    has, is_added = (own[earlier] & (earlier >= 0)[:, None] for own in (has, is_added))
    is_built_pair, carries = (is_copy | table.is_new) & has.any(axis=1), table.carries(bands)
    gains = (is_added | (has & is_built_pair[:, None])) & ~carries
    if not (changed := np.flatnonzero(is_built_pair | gains.any(axis=1)).tolist()):
        return inputs
    for row in changed:
        if gains[row].any():
            table.bands[row] = with_bands(table.bands[row], bands, carries[row] | gains[row])
            table.added_bands[row] = with_bands("", bands, gains[row])
        if is_built_pair[row]:
            table.new_bands[row] = with_bands("", bands, carries[row] & ~has[row])
    table = replace(
        table,
        parallel=np.where(is_copy, copy, table.parallel),
        is_new=table.is_new & ~is_built_pair,
        available_from=np.where(is_built_pair, np.nan, table.available_from),
    )
    source.note("the fibres and bands that it has built are taken as part of the network, and are not paid for again.")
    return with_links(replace(inputs, as_read=digest_as_read(inputs)), table, np.array(link), np.array(copy)).inputs


def with_lit_links_there(inputs: Inputs, source: Source) -> Inputs:
    """A candidate that carries a lit channel has been built."""
    network, links = inputs.network, inputs.network.links
    is_built = np.isin(links.pair, links.pair[inputs.lit.links.values]) & (links.is_new | (first_years(inputs) > 0))
    if not is_built.any():
        return inputs
    names = listing(map(network.link_name, np.unique(links.pair[is_built]).tolist()))
    source.note(f"its channels use these links, which are therefore taken as built and paid for: {names}.")
    links = replace(
        links, is_new=links.is_new & ~is_built, available_from=np.where(is_built, np.nan, links.available_from)
    )
    return replace(inputs, network=replace(network, links=links))
