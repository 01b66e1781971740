"""Adds the channels that are already lit to the inputs, from a saved plan or from a table."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from jesm.base.errors import listing
from jesm.formats.source import Source
from jesm.formats.tables import lit as lit_table
from jesm.formats.tables.lit import Channel
from jesm.formats.traffic.demands import NodeNames
from jesm.model.band import Band
from jesm.model.inputs import FIRST_CALENDAR_YEAR, Inputs, Modes, Spares
from jesm.model.retuning import with_retuned_modes
from jesm.pipeline.lit import saved_plan
from jesm.pipeline.lit.builder import Builder, modes_by_name
from jesm.pipeline.lit.built import with_earlier_builds, with_lit_links_there
from jesm.pipeline.lit.readings import calibrated, readings_of
from jesm.results.lit_plan import LitPlan
from jesm.results.plan import PlanTables, inputs_of
from jesm.settings import Settings
from jesm.verify.folder import checked_plan
from jesm.verify.plan import verify_plan


def with_lit(inputs: Inputs, settings: Settings, given: Path | Source | PlanTables) -> Inputs:
    """`given` is a plan or its folder, or a table or its path."""
    if isinstance(given, Path) and not given.is_dir():
        given = Source.open(given, settings.encoding)
    if not isinstance(given, Source):
        label = str(given) if isinstance(given, Path) else "the lit plan"
        source = Source(label if settings.builds_on is None else f"the plan of {settings.builds_on}", b"")
        plan, verdict = checked_plan(given) if isinstance(given, Path) else (given, verify_plan(given))
        if plan.summary["status"] == "infeasible" and settings.builds_on is not None:
            return replace(
                inputs, no_basis=f"It builds on {settings.builds_on!r}, which has no plan. {plan.summary['reason']}"
            )
        if plan.summary["status"] == "infeasible":
            raise source.error("it holds no plan, so nothing is lit. Name the folder of a plan that exists.")
        channels = saved_plan.channels_of(plan, verdict, source, settings)
        earlier = modes_by_name(inputs_of(plan).modes)
        built_year: int | None = saved_plan.built_year_of(inputs_of(plan).years, source, settings)
        spares = saved_plan.spares_of(plan, source, settings)
        is_whole = not verdict.failures and len(channels) == len(plan.lightpaths) == plan.summary["lightpaths"]
        inputs = replace(inputs, lit_plan=LitPlan.of(plan, inputs, is_whole).as_text())
        inputs = replace(inputs, flows_in_service=saved_plan.flows_of(plan, built_year or 0))
        inputs = with_earlier_builds(inputs, settings, plan, built_year or 0, source)
        had_readings = bool(inputs_of(plan).calibration) and plan.summary["settings"].get("confidence") is None
    else:
        source = given
        channels, earlier = lit_table.read(source, NodeNames(inputs.network.nodes.name, {}), settings), {}
        channels, spares = _of_table(channels, source, settings.lit_year), Counter()
        built_year, had_readings = settings.lit_year, any(channel.has_lost_readings for channel in channels)
        _warn_of_later_channels(channels, source, inputs.years[0], settings)
    if built_year and FIRST_CALENDAR_YEAR <= inputs.years[0] < built_year:
        source.warn(
            f"it is taken as built up to {built_year}, but the traffic starts in {inputs.years[0]}. The plan may order "
            "for years that are past, and count on channels that they did not have. Delete those years of the traffic."
        )
    builder = Builder(inputs, settings, source, earlier)
    for channel in channels:
        builder.add(channel)
    owned = [(node, builder.earlier_mode(mode).name, band, count) for (node, mode, band), count in spares.items()]
    modes, lit = builder.tables({mode for _, mode, *_ in owned})
    inputs = replace(inputs, modes=modes, lit=lit, spares=_spares(owned, inputs, modes, builder.band))
    inputs = with_lit_links_there(inputs, source)
    if settings.retune != "none":
        inputs = with_retuned_modes(inputs)
    if had_readings or settings.confidence is not None or any(channel.reading for channel in channels):
        when_read = builder.modes_when_read(modes)
        inputs = calibrated(inputs, settings, source, when_read, readings_of(channels, when_read, modes, source))
    return replace(inputs, notes=(*inputs.notes, *source.notes), warnings=(*inputs.warnings, *source.warnings))


def _spares(owned: list[tuple[str, str, str, int]], inputs: Inputs, modes: Modes, band: Band) -> Spares | None:
    """Spares at a node or in a band that the network no longer has are of no use."""
    nodes, names = inputs.network.nodes.name.tolist(), modes.name.tolist()
    kept = [(node, mode, own, count) for node, mode, own, count in owned if node in nodes and own in ("", *band.names)]
    if not kept:
        return None
    node, mode, band_name, count = zip(*kept, strict=True)
    return Spares(
        node=np.array([nodes.index(name) for name in node]),
        mode=np.array([names.index(name) for name in mode]),
        count=np.array(count),
        band=np.array(band_name, dtype=object),
    )


def _of_table(channels: list[Channel], source: Source, lit_year: int | None) -> list[Channel]:
    """A year may only say when a channel was installed, so without `lit_year` all are lit."""
    years = sorted({year for own in channels for year in (own.year, own.retune_year) if not math.isnan(year)})
    if lit_year is None:
        if len(years) > 1:
            source.note("its channels of every year are taken as lit. Set lit_year to leave out the later ones.")
        return channels
    if years and len({year < FIRST_CALENDAR_YEAR for year in (lit_year, *years)}) > 1:
        raise source.error(
            f"lit_year is {lit_year}, and its years are {listing(f'{year:g}' for year in years)}. "
            "Write all of them as calendar years, or none."
        )
    if not years or lit_year < years[0]:
        own = f"its first year is {years[0]:g}" if years else "it gives no channel a year"
        raise source.error(f"lit_year is {lit_year}, and {own}. Correct lit_year, or leave it out.")
    built = [channel for channel in channels if not channel.year > lit_year]
    return [channel.before_retuning() if channel.retune_year > lit_year else channel for channel in built]


def _warn_of_later_channels(channels: list[Channel], source: Source, first_year: int, settings: Settings) -> None:
    later = [channel.where for channel in channels if FIRST_CALENDAR_YEAR <= first_year < channel.year]
    if later and settings.lit_year is None:
        source.warn(
            f"the traffic starts in {first_year}, and these channels of later years are taken as lit by then: "
            f"{listing(dict.fromkeys(later))}. Set lit_year to leave them out."
        )
