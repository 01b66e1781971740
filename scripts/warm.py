"""Plans a tiny case, so that the compiled kernels are cached before the first parallel run."""

import jesm

jesm.plan("ring4", slots=40, load=0.5, power="per_lightpath")
