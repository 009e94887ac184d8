"""Thresholds, with finite values and gradients at zero, and the statistics that choose them."""

import math

from ..._backends import Array, beside, counting, namespace, promoted, real_dtype, sorted_rows, spread
from ..._operations import resized
from ..._operations.shrinkage import BayesShrink, MeanSquare, MedianSize, Threshold


def _zero_where(mask: Array, x: Array) -> Array:
    return namespace(x).where(mask, promoted(beside(0.0, x), x), x)


def shrunk(x: Array, rule: str, value: Array, other: Array) -> Array:
    xp = namespace(x)
    if rule in ("greater", "less"):
        return xp.where(x < value if rule == "greater" else x > value, other, x)
    size, kept = xp.abs(x), x
    if rule != "hard":
        gone, one = (size <= value) | (size == 0), beside(1.0, x)
        # Masking keeps gradients finite. It stops short of the threshold, where XLA may round each copy of x otherwise.
        masked = (size <= value / 2) | (size == 0)
        low = _zero_where(masked, value)
        ratio = low / xp.abs(xp.where(masked, promoted(one, x), x))
        if rule == "firm":
            gain = 1 + low / xp.where(other > value, other - value, one)  # `other` may be infinite
            between = x * promoted((1 - ratio) * gain, x)
            return xp.where(size >= other, x, _zero_where(gone, between))
        kept = _zero_where(gone, x * promoted(1 - (ratio if rule == "soft" else ratio**2), x))
    return xp.where(size < value, promoted(other, x), kept)


def threshold(op: Threshold, x: Array, value: Array, other: Array) -> list[Array]:
    return [shrunk(x, op.rule, beside(value, x), beside(other, x))]


def soft(x: Array, value: Array, out: Array | None = None) -> Array:
    """Apply the soft rule, as an operation, at a threshold of as many dimensions."""
    return Threshold("soft")(x, value, spread(0.0, x, x.ndim), out=None if out is None else [out])[0]


def mean_square(op: MeanSquare, x: Array, unit: Array) -> list[Array]:
    xp = namespace(x)
    return [xp.mean((xp.abs(x) / unit) ** 2, axis=op.axes, keepdims=True)]


def as_unit(sigma: Array) -> Array:
    return namespace(sigma).where(sigma > 0, sigma, beside(1.0, sigma))


def bayes_threshold(power: Array, sigma: Array) -> Array:
    """Return σ²/σ_signal for a band whose mean square is `power` times σ²: Chang, Yu and Vetterli's BayesShrink."""
    xp = namespace(power)
    return sigma / xp.sqrt(xp.maximum(power - 1, beside(1e-12, power)))


def bayes_shrink(op: BayesShrink, x: Array, sigma: Array) -> list[Array]:
    return [soft(x, bayes_threshold(MeanSquare(op.axes)(x, as_unit(sigma))[0], sigma))]


def as_rows(x: Array, axes: tuple[int, ...]) -> Array:
    """Return `x` with the `axes` of an item as one, the last. Joining the batch too would undo its sharding."""
    axes = tuple(axis % x.ndim for axis in axes)
    xp, batch = namespace(x), [i for i in range(x.ndim) if i not in axes]
    x = xp.permute_dims(x, (*batch, *axes))
    return xp.reshape(x, (*x.shape[: len(batch)], math.prod(x.shape[len(batch) :])))


def surrounded(op: MedianSize, uneven: Array) -> Array:
    """Tell which of the details that are not flat have others like them on all sides, further than an edge reaches."""
    xp, inner = namespace(uneven), uneven
    for axis, reach, centred in zip(op.axes, op.reaches, op.centred, strict=True):
        at = xp.reshape(counting(n := int(uneven.shape[axis]), uneven), resized([1] * uneven.ndim, [axis], [n]))
        others = uneven | ((at == centred) | (at == n - 1 - centred))
        inner = inner & xp.roll(others, reach, axis=axis) & xp.roll(others, -reach, axis=axis)
    return inner


def count_uneven(op: MedianSize, detail: Array, approximation: Array) -> tuple[Array, Array]:
    """Return how many details of each item are `surrounded`, and how many are not flat."""
    xp, real = namespace(detail), real_dtype(detail)
    uneven = xp.abs(detail) > op.tolerance * xp.abs(approximation)
    within, total = (xp.sum(xp.astype(x, real), axis=op.axes, keepdims=True) for x in (surrounded(op, uneven), uneven))
    return within, total


def unless_only_edges(op: MedianSize, median: Array, detail: Array, approximation: Array) -> Array:
    """Return 0 for each item whose details that are not flat lie in thin lines, as those of clean edges do."""
    within, total = count_uneven(op, detail, approximation)
    return _zero_where(within < total / 4, median)


def median_size(op: MedianSize, detail: Array, approximation: Array) -> list[Array]:
    xp = namespace(detail)
    sizes = xp.abs(detail)
    sizes = sorted_rows(as_rows(_zero_where(sizes <= op.tolerance * xp.abs(approximation), sizes), op.axes))
    count = int(sizes.shape[-1])
    ranks = counting(count, detail)[(None,) * (sizes.ndim - 1) + (...,)]
    # The zeros sort first, so the rest has its middle at (zeros + count − 1)/2, perhaps between two ranks.
    twice_middle = xp.sum(xp.astype(sizes == 0, ranks.dtype), axis=-1, keepdims=True) + (count - 1)
    near = xp.abs(2 * ranks - twice_middle) <= 1
    median = xp.sum(xp.where(near, sizes, beside(0.0, sizes)), axis=-1) / xp.sum(xp.astype(near, sizes.dtype), axis=-1)
    median = xp.reshape(median, resized(detail.shape, op.axes, [1] * len(op.axes)))
    return [unless_only_edges(op, median, detail, approximation)]
