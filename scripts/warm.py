"""Plans tiny cases, so that every compiled kernel is cached before the first parallel run."""

from importlib.util import find_spec
from pathlib import Path

import jesm

jesm.plan("ring4", slots=40, load=0.5, power="per_lightpath")
jesm.plan("ring4", slots=40, objective="cost", gbps_per_unit=100, protection="link", regenerators="any")
jesm.plan("ring4", slots=40, objective="cost", gbps_per_unit=100, grooming="any", years=2, growth=1, restoration="link")
# With so little effort, routes are cut as those of a large network are.
jesm.plan("nsfnet", slots=2000, baud_gbd=64, regenerators="any", effort=0.01, margin="excessive", spacing="none")
if (gnpy := find_spec("gnpy")) and gnpy.origin:  # only GNPy designs a line
    examples = Path(gnpy.origin).parent / "example-data"
    jesm.plan(examples / "meshTopologyExampleV2.json", equipment=examples / "eqpt_config.json", slots=48, effort=0.1)
