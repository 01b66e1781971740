"""The stage after the loop."""

from jesm.optimise.refine.search import refine

__all__ = ["refine"]
