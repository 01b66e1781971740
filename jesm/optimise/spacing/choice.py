"""The spacing strategies, by their setting. Each takes a case and packed lightpaths, and returns them moved."""

from jesm.optimise.spacing.cso import cso
from jesm.optimise.spacing.grids import can_opt, can_random, fix, none
from jesm.optimise.spacing.lp import lp

STRATEGIES = {"cso": cso, "lp": lp, "fix": fix, "can_opt": can_opt, "can_random": can_random, "none": none}
