"""The functions of portable/shrinkage.py in the core. Each returns None for arrays that it does not take."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..workers import threads_for
from . import _core
from .programs import empty

_RULES = ("soft", "garrote", "hard", "greater", "less", "firm")


def _as_rows(x: Array, axes: Sequence[int]) -> Array | None:
    """Return real `x` as a matrix with a row for each item, if an item's `axes` are the last ones."""
    first = x.ndim - len(axes)
    if x.dtype.kind == "c" or x.size == 0 or min(axes, default=first) != first:
        return None
    return (x if x.flags.c_contiguous and x.flags.aligned else x.copy()).reshape(math.prod(x.shape[:first]), -1)


def _per_row(value: Array, x: Array, axes: Sequence[int]) -> Array:
    """Return a value that is constant along the last `axes` of `x` as a vector."""
    return np.full(x.shape[: x.ndim - len(axes)] + (1,) * len(axes), value, x.dtype).ravel()


def shrink(x: Array, rule: str, value: Array, other: Array, overwrite: bool) -> Array | None:
    if max(x.ndim, value.ndim, other.ndim) > 32:  # too many for np.broadcast
        return None
    shape = np.broadcast(value, other).shape
    if "c" in (value.dtype.kind, other.dtype.kind) or (shape and np.broadcast(x, value, other).shape != x.shape):
        return None
    if x.ndim > 1 and x.flags.f_contiguous and not shape:  # keep the layout, as NumPy's own operations do
        return None if (rows := shrink(x.T.ravel(), rule, value, other, False)) is None else rows.reshape(x.T.shape).T
    axes = range(max((x.ndim - len(shape) + i + 1 for i, n in enumerate(shape) if n > 1), default=0), x.ndim)
    if (rows := _as_rows(x, axes)) is None or rows.shape[1] == 1 < len(rows):
        return None
    y = rows if overwrite else empty(rows.shape, rows.dtype)
    _core.shrink(rows, y, _RULES.index(rule), _per_row(value, x, axes), _per_row(other, x, axes), threads_for(x.nbytes))
    return y.reshape(x.shape)


def mean_square(x: Array, unit: Array, axes: tuple[int, ...]) -> Array | None:
    scales = 1 / unit
    if not np.isfinite(scales).all() or (rows := _as_rows(x, axes)) is None:
        return None
    sums = _core.energy(rows, _per_row(scales, x, axes), threads_for(x.nbytes)).sum(axis=1)
    return (sums / rows.shape[1]).astype(x.dtype).reshape(x.shape[: x.ndim - len(axes)] + (1,) * len(axes))


def bayes_shrink(x: Array, sigma: Array, axes: tuple[int, ...]) -> Array | None:
    """Overwrite a band by its soft threshold of BayesShrink. This is the core's own shortcut through the above."""
    if not sigma.min() > 1e-30 or (rows := _as_rows(x, axes)) is None:
        return None
    _core.bayes(rows, _per_row(sigma, x, axes), threads_for(x.nbytes))
    return rows.reshape(x.shape)


def median_magnitude(detail: Array, approximation: Array, tolerance: float, axes: tuple[int, ...]) -> Array | None:
    if (rows := _as_rows(detail, axes)) is None:
        return None
    medians = _core.medians(rows, _as_rows(approximation, axes), tolerance, threads_for(rows.nbytes))
    return tuple(medians.T.reshape((2,) + detail.shape[: detail.ndim - len(axes)] + (1,) * len(axes)))
