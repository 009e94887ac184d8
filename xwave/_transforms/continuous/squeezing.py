"""Synchrosqueezing, after Daubechies, Lu and Wu."""

import numpy as np

from ..._backends import Array, beside, constant, namespace, promoted
from ..._backends.scatter import sum_into_rows


def _per_row(values: Array, like: Array) -> Array:
    """Return a host vector as a factor for the rows of `like`."""
    return constant(values.reshape(*(1,) * (like.ndim - 2), -1, 1), like)


def squeezed(c: Array, slopes: Array, omega: Array, weights: Array) -> Array:
    """Move each coefficient to the row that is nearest to its frequency Re(slopes/c), keeping Σ weights·c."""
    xp, order = namespace(c), np.argsort(omega, kind="stable")
    silent = xp.abs(c) < 1e-30
    frequency = xp.real(slopes / xp.where(silent, promoted(beside(1.0, c), c), c))
    frequency = xp.where(silent, _per_row(omega, c), frequency)
    borders = constant(np.r_[np.sqrt(omega[order][:-1] * omega[order][1:]), np.inf], c)
    nearest = xp.searchsorted(borders, xp.reshape(frequency, (-1,)))
    target = xp.reshape(xp.take(constant(np.r_[order, order[-1]], c), nearest), c.shape)
    factors = promoted(_per_row(weights, c), c)
    return sum_into_rows(c * factors, target) / factors
