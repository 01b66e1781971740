"""Plans tiny cases, so that the compiled kernels are cached before the first parallel run."""

import jesm

jesm.plan("ring4", slots=40, load=0.5, power="per_lightpath")
jesm.plan("ring4", slots=40, objective="cost", gbps_per_unit=100, protection="link", regenerators="any")
