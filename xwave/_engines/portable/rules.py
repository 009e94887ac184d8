"""Rules that choose a band's soft threshold for each item, given the standard deviation σ of its noise.

They work in units of σ, so that the scale of the data cannot matter.
"""

import math

import numpy as np

from ..._backends import Array, beside, counting, is_complex, namespace, sorted_rows
from ..._operations import resized
from ..._operations.shrinkage import MeanSquare
from .shrinkage import as_rows, as_unit, bayes_threshold


def bayes(band: Array, sigma: Array, axes: tuple[int, ...], samples: int) -> Array:
    return bayes_threshold(MeanSquare(axes)(band, as_unit(sigma))[0], sigma)


def visu(band: Array, sigma: Array, axes: tuple[int, ...], samples: int) -> Array:
    """Return σ√(2 ln n) for an item of n `samples`: Donoho and Johnstone's VisuShrink."""
    return sigma * math.sqrt(2 * math.log(samples))


def sure_threshold(z: Array, weights: Array, below: Array, m: int, power: Array, is_complex: bool) -> Array:
    """Return the threshold that minimises Stein's unbiased estimate of the risk: Donoho and Johnstone's SureShrink.

    For the m sizes z of a real band, that estimate is m − 2·#{z ≤ t} + Σ min(z, t)², and is least at one of them
    or at 0. A complex band subtracts Σ t/z over z > t. Where the band is nearly all noise the estimate is itself too
    noisy, and √(2 ln m) is taken instead.

    Each row of `z` is sorted, and its entries count `weights` times, whose running sum is `below`. `power` is the mean
    of its squares.
    """
    xp, universal = namespace(z), math.sqrt(2 * math.log(m))
    t = xp.minimum(z, beside(universal, z))
    risk = xp.cumulative_sum(weights * (t**2 - 2), axis=-1) + (m - below) * t**2  # less its value at t = 0
    if is_complex:
        inverses = weights / as_unit(z)
        risk = risk - t * (xp.flip(xp.cumulative_sum(xp.flip(inverses, axis=-1), axis=-1), axis=-1) - inverses)
    least = xp.min(xp.where(z <= universal, risk, beside(np.inf, z)), axis=-1, keepdims=True)
    best = xp.max(xp.where((risk == least) & (least < 0), t, beside(0.0, z)), axis=-1)
    return xp.where(power - 1 <= math.log2(m) ** 1.5 / math.sqrt(m), beside(universal, z), best)


def sure(band: Array, sigma: Array, axes: tuple[int, ...], samples: int) -> Array:
    xp = namespace(band)
    z = sorted_rows(as_rows(xp.abs(band) / as_unit(sigma), axes))
    m, shape = int(z.shape[-1]), resized(band.shape, axes, [1] * len(axes))
    below = xp.astype(counting(m, z)[(None,) * (z.ndim - 1) + (...,)] + 1, z.dtype)
    best = sure_threshold(z, beside(1.0, z), below, m, xp.mean(z**2, axis=-1), is_complex(band))
    return sigma * xp.reshape(best, shape)


RULES = {"bayes": bayes, "visu": visu, "sure": sure}
