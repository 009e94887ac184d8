"""Thresholds, with finite values and gradients at zero, and the statistics that choose them."""

import math

import numpy as np

from ..._backends import Array, beside, constant, namespace, promoted, sorted_rows


def _zero_where(mask: Array, x: Array) -> Array:
    return namespace(x).where(mask, promoted(beside(0.0, x), x), x)


def shrink(x: Array, rule: str, value: Array, other: Array, overwrite: bool) -> Array:
    """Threshold `x` at `value`. `other` is the substitute, or for the rule "firm" the upper threshold.

    With `overwrite` an engine may reuse the memory of `x`.
    """
    xp = namespace(x)
    if rule in ("greater", "less"):
        return xp.where(x < value if rule == "greater" else x > value, other, x)
    size, kept = xp.abs(x), x
    if rule != "hard":
        gone, one = (size <= value) | (size == 0), beside(1.0, x)
        ratio = _zero_where(gone, value) / xp.abs(
            xp.where(gone, promoted(one, x), x)
        )  # masking first keeps gradients finite
        if rule == "firm":
            between = x * promoted((1 - ratio) * other / xp.where(other > value, other - value, one), x)
            return xp.where(size >= other, x, _zero_where(gone, between))
        kept = _zero_where(gone, x * promoted(1 - (ratio if rule == "soft" else ratio**2), x))
    return xp.where(size < value, promoted(other, x), kept)


def mean_square(x: Array, unit: Array, axes: tuple[int, ...]) -> Array:
    """Return the mean of |x / unit|² over `axes`, which stay with length 1. `unit` is constant along them."""
    xp = namespace(x)
    return xp.mean((xp.abs(x) / unit) ** 2, axis=axes, keepdims=True)


def as_rows(x: Array, axes: tuple[int, ...]) -> Array:
    """Return `x` as a matrix with a row for each item, whose axes are `axes`."""
    xp, batch = namespace(x), [i for i in range(x.ndim) if i not in axes]
    shape = tuple(math.prod(x.shape[i] for i in group) for group in (batch, axes))
    return xp.reshape(xp.permute_dims(x, (*batch, *axes)), shape)


def median_magnitude(detail: Array, approximation: Array, tolerance: float, axes: tuple[int, ...]) -> Array:
    """Return the median of |detail| over `axes`, leaving out what is at most tolerance · |approximation|.

    Also return the share that is not left out.
    """
    xp = namespace(detail)
    sizes = xp.abs(detail)
    sizes = sorted_rows(as_rows(_zero_where(sizes <= tolerance * xp.abs(approximation), sizes), axes))
    count = int(sizes.shape[1])
    ranks = constant(np.arange(count)[None], detail)
    # The zeros sort first, so the rest has its middle at (zeros + count − 1)/2, perhaps between two ranks.
    twice_middle = xp.sum(xp.astype(sizes == 0, ranks.dtype), axis=1, keepdims=True) + (count - 1)
    near = xp.abs(2 * ranks - twice_middle) <= 1
    median = xp.sum(xp.where(near, sizes, beside(0.0, sizes)), axis=1) / xp.sum(xp.astype(near, sizes.dtype), axis=1)
    shape = tuple(1 if i in axes else n for i, n in enumerate(detail.shape))
    return xp.reshape(median, shape), xp.reshape(xp.mean(xp.astype(sizes != 0, sizes.dtype), axis=1), shape)
