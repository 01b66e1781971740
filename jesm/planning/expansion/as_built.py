"""Takes the fibre pairs that a design never uses out of its network, so that no result shows them or lets them fail."""

from dataclasses import replace

import numpy as np

from jesm.base.arrays import Array, Ragged
from jesm.model.calibration import Calibration
from jesm.model.design import Channels, Design
from jesm.model.expansion import with_links
from jesm.model.inputs import Inputs
from jesm.model.risks import failures_of
from jesm.planning.restoration.restore import with_restorations
from jesm.settings import Settings


def as_built(inputs: Inputs, settings: Settings, design: Design) -> tuple[Inputs, Design]:
    links, restorations = inputs.network.links, design.restorations
    used = (design.lightpaths.then(restorations) if restorations else design.lightpaths).links.values
    is_kept = ~links.is_new | np.isin(links.pair, links.pair[np.append(used, links.original[used])])
    if is_kept.all() or not is_kept.any():
        return inputs, design
    kept, number = np.flatnonzero(is_kept), np.cumsum(is_kept) - 1
    built = with_links(inputs, links.take(kept), kept, 0 * kept).inputs
    built = replace(built, calibration=_of_links(inputs.calibration, kept) if inputs.calibration else None)

    def renumbered(channels: Channels) -> Channels:
        return replace(channels, links=channels.links._replace(values=number[channels.links.values]))

    design = replace(design, lightpaths=renumbered(design.lightpaths))
    if restorations is None:
        return built, design
    place = {failure.name: own for own, failure in enumerate(failures_of(built.network))}
    failure = np.array([place.get(own.name, -1) for own in failures_of(inputs.network)])[restorations.failure]
    restorations = replace(renumbered(restorations), failure=failure).where(failure >= 0)
    known = [each for own in design.failures for each in own.unrestored]
    return built, with_restorations(design, restorations, built, settings, known)


def _of_links(calibration: Calibration, kept: Array) -> Calibration:
    table = calibration.corrections
    table = table.take(calibration.by_band(np.arange(len(table.nsr)))[:, kept].ravel())
    low, high = (
        Ragged.counted(np.full(len(table.nsr), len(kept)), own.values.reshape(len(table.nsr), -1)[:, kept].ravel())
        for own in (table.low_covariance, table.high_covariance)
    )
    return replace(calibration, corrections=replace(table, low_covariance=low, high_covariance=high))
