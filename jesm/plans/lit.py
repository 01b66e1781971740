"""The channels that are already lit."""

from pathlib import Path

from jesm.base.errors import InputError
from jesm.network.inputs import Inputs
from jesm.settings import Settings


def with_lit(inputs: Inputs, settings: Settings, path: Path) -> Inputs:
    """The inputs with the lit channels of a saved plan's folder, or of a table."""
    raise InputError(f"{path}: this version cannot plan around lit channels. Unset lit and builds_on.")
