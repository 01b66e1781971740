"""This package is the Gaussian-noise (GN) model, as array functions that know no solver and no file."""
