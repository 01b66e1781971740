"""The Gaussian-noise model as array functions that know no solver and no file."""
