"""Synchrosqueezing, after Daubechies, Lu and Wu."""

import numpy as np

from ..._backends import Array, beside, constant, namespace, promoted
from ..._backends.scatter import sum_into_rows


def _per_row(values: Array, like: Array) -> Array:
    """Return a host vector as a factor for the rows of `like`."""
    return constant(values.reshape(*(1,) * (like.ndim - 2), -1, 1), like)


def _covered(omega: Array) -> tuple[float, float]:
    """Return the frequencies that lie half a step past the ends of a bank."""
    distinct = np.unique(omega)
    steps = np.sqrt(distinct[1:] / distinct[:-1]) if len(distinct) > 1 else [1.0]
    return float(distinct[0] / steps[0]), float(distinct[-1] * steps[-1])


def squeezed(c: Array, slopes: Array, omega: Array, weights: Array) -> Array:
    """Move each coefficient to the row that is nearest to its frequency Re(slopes/c), keeping Σ weights·c.

    One whose frequency has no row stays where it is: those would add up to a false ridge on the first or the last.
    """
    xp, order, (lowest, highest) = namespace(c), np.argsort(omega, kind="stable"), _covered(omega)
    silent = xp.abs(c) < 1e-30
    frequency = xp.real(slopes / xp.where(silent, promoted(beside(1.0, c), c), c))
    frequency = xp.where(silent | (frequency < lowest) | (frequency > highest), _per_row(omega, c), frequency)
    borders = constant(np.r_[np.sqrt(omega[order][:-1] * omega[order][1:]), np.inf], c)
    nearest = xp.searchsorted(borders, xp.reshape(frequency, (-1,)))
    target = xp.reshape(xp.take(constant(np.r_[order, order[-1]], c), nearest), c.shape)
    factors = promoted(_per_row(weights, c), c)
    return sum_into_rows(c * factors, target) / factors
