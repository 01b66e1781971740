"""This module locates the workflow and the bundled data, in a checkout or in an installed package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parent
RESOURCES = ROOT / "resources"
NETWORKS = ("ring4", "cost239", "nsfnet")
