"""Check that every lightpath's fibres and bands are there in its year, and that each build is one that may be made."""

import numpy as np

from jesm.base.errors import listing
from jesm.results.table import numbers
from jesm.verify.table_check import TableCheck


def check_builds(check: TableCheck) -> None:
    """Check the summary's list of builds against the network."""
    network, years, bands, seen = check.inputs.network, check.inputs.years, check.physics.band.names, set[object]()
    link_of, to_build = network.link_numbers(), network.links.to_build(bands)
    for build in check.summary["builds"]:
        link = link_of.get((build["source"], build["target"], build["fibre"]))
        title = (
            f"The build of the band {build['band']} on {build['source']} – {build['target']} (fibre {build['fibre']})"
        )
        if link is None or build["band"] not in bands or not to_build[link, bands.index(build["band"])]:
            check.verdict.failures.append(f"{title} is none that this plan may make.")
        elif build["year"] not in years:
            check.verdict.failures.append(f"{title} is in none of the plan's years, which are {listing(years)}.")
        elif build["year"] < (first_year := network.links.available_from[link]):
            check.verdict.failures.append(
                f"{title} is in year {build['year']}, and it is available from {first_year:g}."
            )
        elif (place := (network.links.pair[link], build["band"])) in seen:
            check.verdict.failures.append(f"{title} is listed twice.")
        else:
            seen.add(place)


def check_years(check: TableCheck) -> None:
    """Fail each new row that uses a fibre or a band before it is built or available."""
    network, band, routes = check.inputs.network, check.physics.band, check.routes
    links, link_of = network.links, network.link_numbers()
    there_from = np.where(links.to_build(band.names), np.inf, np.nan_to_num(links.available_from)[:, None])
    for build in check.summary["builds"]:
        link = link_of[build["source"], build["target"], build["fibre"]]
        there_from[links.pair == links.pair[link], band.names.index(build["band"])] = build["year"]
    own_band = band.band_at(check.physics.center(check.mode, check.first))[routes.owners]
    is_early = (numbers(check.table, "year")[routes.owners] < there_from[routes.values, own_band]) & check.new[
        routes.owners
    ]
    early = {int(routes.owners[hop]): (routes.values[hop], own_band[hop]) for hop in np.flatnonzero(is_early)}

    def cause(row: int) -> str:
        link, own = early[row]
        what = (
            f"it uses the band {band.names[own]} of {network.link_name(link)} in year {check.table['year'].iloc[row]:g}"
        )
        year = there_from[link, own]
        return f"{what}, and that is {f'there only from year {year:g}' if np.isfinite(year) else 'never built'}"

    check.fail(np.isin(np.arange(len(check.table)), list(early)), cause)
