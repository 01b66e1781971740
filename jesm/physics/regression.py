"""Bayesian linear regression, written in terms of the observations, as a Gaussian process is.

The unknowns have a normal prior with a mean of 0, and the observations y are linear in them. Their prior covariance is
the Gram matrix, and each has an independent error of the same variance. physics/fitting.py linearises the GN model to
this form.
"""

from typing import NamedTuple

import numpy as np

from jesm.base.arrays import Array

# The prior's standard deviations may be these multiples of the stated ones, with these probabilities. So readings that
# show the files to be worse than the user thought widen the margins on unmeasured links too. None narrows them.
_SCALES, _SCALE_CHANCES = np.array([1.0, 1.5, 2.25, 3.4]), np.array([0.9, 0.07, 0.02, 0.01])
# The scatter has a log-normal prior, sampled at these numbers of standard deviations. One of them is a factor of 1.8.
_SCATTER_STEPS, _SCATTER_SPREAD = np.linspace(-4.0, 6.0, 81), 0.6


class Spread(NamedTuple):
    scale: float  # of the prior's standard deviations
    scatter: float  # the standard deviation of an observation, beyond its stated error
    error: float  # the stated error

    @property
    def variance(self) -> float:
        return self.scatter**2 + self.error**2

    def covariance(self, gram: Array) -> Array:
        return self.scale**2 * gram + self.variance * np.eye(len(gram))


def likely_spread(gram: Array, observed: Array, usual: Spread) -> Spread:
    """Estimate the scale and the scatter from the marginal likelihood, starting from their `usual` values.

    The scatter is the root of its mean square under the posterior. So few observations leave it large.
    """
    eigenvalues, vectors = np.linalg.eigh(gram)
    scatters = usual.scatter * np.exp(_SCATTER_SPREAD * _SCATTER_STEPS)
    # This is by [scale, scatter, eigenvector].
    variance = np.outer(_SCALES**2, np.maximum(eigenvalues, 0.0))[:, None] + (scatters**2 + usual.error**2)[:, None]
    log_chance = -0.5 * (np.log(variance) + (observed @ vectors) ** 2 / variance).sum(axis=2)
    log_chance += np.log(_SCALE_CHANCES)[:, None] - 0.5 * _SCATTER_STEPS**2
    chance = np.exp(log_chance - log_chance.max())
    best = int(chance.sum(axis=1).argmax())
    return Spread(float(_SCALES[best]), float(np.sqrt(np.average(scatters**2, weights=chance[best]))), usual.error)


def left_out_errors(precision: Array, observed: Array) -> Array:
    """Return by how much each observation exceeds what all the others predict. `precision` inverts the covariance."""
    return precision @ observed / np.diag(precision)


def suspects(covariance: Array, observed: Array, deviations: float, most: int) -> Array:
    """Mark up to `most` observations, each in turn the one that the rest predict worst, while it is this far off."""
    precision, is_suspect = np.linalg.inv(covariance), np.zeros(len(observed), dtype=bool)
    for _ in range(most):
        distance = np.where(is_suspect, 0.0, np.abs(precision @ observed) / np.sqrt(np.diag(precision) + is_suspect))
        worst = int(distance.argmax())
        if distance[worst] <= deviations:
            break
        is_suspect[worst] = True
        precision -= np.outer(precision[worst], precision[worst] / precision[worst, worst])  # the inverse without it
    return is_suspect
