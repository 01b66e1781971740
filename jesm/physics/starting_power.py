"""This module gives the launch power that is assumed before any search has chosen one."""

import math

from jesm.physics.margin import logon_psd, worst_xci
from jesm.physics.snr import Physics


def starting_psd(physics: Physics) -> float:
    """Give the PSD that is set, or else the LOGON optimum."""
    settings = physics.settings
    if settings.psd_uw_per_ghz != "auto":
        return settings.psd_uw_per_ghz
    best = logon_psd(physics.medium, physics.carriers, worst_xci(physics.medium, physics.carriers, physics.band.slots))
    return max(round(best, 2), 0.01) if math.isfinite(best) else settings.psd_max_uw_per_ghz
