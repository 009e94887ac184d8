"""Thresholds and their statistics in the core, for real items whose axes are the last ones."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec
from ..._operations.derivatives import Gradient
from ..._operations.shrinkage import BayesShrink, MeanSquare, MedianSize, Threshold
from ..portable import shrinkage as portable
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, empty, targets

_RULES = ("soft", "garrote", "hard", "greater", "less", "firm")
_LEAST_SIGMA = 1e-30


class _Items:
    """Arrays of one shape as matrices, with a row for each item of `count` axes."""

    def __init__(self, x: Spec, count: int) -> None:
        self._dtype, self.each = x.dtype, x.shape[: len(x.shape) - count] + (1,) * count
        self.rows, self.columns = math.prod(self.each), math.prod(x.shape[len(x.shape) - count :])

    def matrix(self, x: Array) -> Array:
        return contiguous(x).reshape(self.rows, self.columns)

    def vector(self, value: Any) -> Array:
        """Return a value that is constant within each item."""
        return np.full(self.each, value, self._dtype).ravel()

    def summed(self, vector: Array, like: Array) -> Array:
        """Apply the adjoint of `vector`."""
        axes = tuple(i for i, n in enumerate(like.shape) if n == 1)
        return vector.reshape(self.each).sum(axis=axes, keepdims=True).astype(self._dtype)


def _job(work: Callable[..., Sequence[Array]]) -> Job:
    """Make a job of ``work(*inputs, out)``, which may or may not write to `out`."""
    return np.errstate(all="ignore")(lambda inputs, out: delivered(work(*inputs, out), out))


def _items(op: Any, x: Spec) -> _Items | None:
    fits = x.dtype.kind == "f" and min(op.axes) == -len(op.axes)
    return _Items(x, len(op.axes)) if fits else None


def _thresholded_alike(op: Any, *inputs: Spec) -> _Items | None:
    """Return the rows of the first input along which the others are constant, unless they are single numbers."""
    x, *numbers = inputs
    if any(y.dtype.kind != "f" for y in inputs) or op.results(*inputs)[0].shape != x.shape or len(x.shape) > 32:
        return None
    varying = max((i + 1 for y in numbers for i, n in enumerate(y.shape) if n > 1), default=0)
    items = _Items(x, len(x.shape) - varying)
    return None if items.columns == 1 < items.rows else items


def prepare_threshold(op: Threshold, *inputs: Spec) -> Job | None:
    if (items := _thresholded_alike(op, *inputs)) is None:
        return None

    def work(x: Array, value: Array, other: Array, out: Sequence[Array] | None) -> list[Array]:
        if items.rows == 1 and not out and x.flags.f_contiguous:  # keep the layout, as NumPy's own operations do
            return [shrink(x.T, empty(x.T.shape, x.dtype), value, other).T]
        return [shrink(x, targets(op, inputs, out)[0], value, other)]

    def shrink(x: Array, y: Array, *numbers: Array) -> Array:
        values, others = map(items.vector, numbers)
        _core.shrink(items.matrix(x), items.matrix(y), _RULES.index(op.rule), values, others, threads_for(x.nbytes))
        return y

    return _job(work)


def _slopes(items: _Items, rule: str, x: Array, cotangent: Array, y: Array, *vectors: Array) -> Array:
    """Write the gradient for `x` to `y`, and return those for the two numbers of each item."""
    values, others, scales = vectors
    matrices = items.matrix(x), items.matrix(cotangent), items.matrix(y)
    return _core.shrink_gradient(*matrices, _RULES.index(rule), values, others, scales, threads_for(x.nbytes)).sum(1).T


def _first_target(op: Gradient, x: Array, out: Sequence[Array] | None) -> Array:
    return out[0] if out and op.wanted[0] == 0 and out[0].flags.c_contiguous else empty(x.shape, x.dtype)


def prepare_threshold_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    if (items := _thresholded_alike(of := op.of, *inputs[:3])) is None:
        return None

    def work(x: Array, value: Array, other: Array, cotangent: Array, out: Sequence[Array] | None) -> list[Array]:
        y = _first_target(op, x, out)
        sums = _slopes(items, of.rule, x, cotangent, y, *map(items.vector, (value, other, 0)))
        return [items.summed(sums[i - 1], (value, other)[i - 1]) if i else y for i in op.wanted]

    return _job(work)


def _power(items: _Items, x: Array, scales: Array) -> Array:
    return (_core.energy(items.matrix(x), scales, threads_for(x.nbytes)).sum(axis=(1, 2)) / items.columns).astype(
        x.dtype
    )


def prepare_mean_square(op: MeanSquare, x: Spec, _: Spec) -> Job | None:
    if (items := _items(op, x)) is None:
        return None

    def work(x: Array, unit: Array, _: object) -> list[Array]:
        if not np.isfinite(scales := items.vector(1 / unit)).all():
            return portable.mean_square(op, x, unit)
        return [_power(items, x, scales).reshape(items.each)]

    return _job(work)


def prepare_bayes_shrink(op: BayesShrink, x: Spec, _: Spec) -> Job | None:
    if (items := _items(op, x)) is None:
        return None

    def work(x: Array, sigma: Array, out: Sequence[Array] | None) -> Sequence[Array]:
        if not sigma.min() > _LEAST_SIGMA:
            return portable.bayes_shrink(op, x, sigma)
        (y,) = targets(op, [x], out)
        _core.bayes(items.matrix(x), items.matrix(y), items.vector(sigma), threads_for(x.nbytes))
        return [y]

    return _job(work)


def prepare_bayes_shrink_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    """With u = σ, or 1 if that is 0, P = mean (x/u)² and t = σ/√(P − 1), so ∂t/∂P = −t/2(P − 1) unless P is near 1."""
    if (items := _items(op.of, x)) is None:
        return None

    def work(x: Array, sigma: Array, cotangent: Array, out: Sequence[Array] | None) -> list[Array]:
        y, sigmas, zero = _first_target(op, x, out), items.vector(sigma), items.vector(0)
        units = np.where(sigmas > _LEAST_SIGMA, sigmas, 1)
        power = _power(items, x, 1 / units)
        t = portable.bayes_threshold(power, sigmas)
        of_t = _slopes(items, "soft", x, cotangent, y, t, zero, zero)[0]
        of_power = np.where(power - 1 > 1e-12, -of_t * t / (2 * (power - 1)), 0)
        if (scales := (2 * of_power / items.columns / units / units).astype(x.dtype)).any():
            _slopes(items, "soft", x, cotangent, y, t, zero, scales)
        of_sigma = of_t * portable.bayes_threshold(power, zero + 1) - 2 * of_power * power / units
        return [items.summed(of_sigma, sigma) if i else y for i in op.wanted]

    return _job(work)


def _middles(op: Any, items: _Items, detail: Array, approximation: Array) -> tuple[Array, Array, Array]:
    """Return the two middle sizes in each row, and the result."""
    matrices = items.matrix(detail), items.matrix(approximation)
    low, high, share = _core.medians(*matrices, op.tolerance, threads_for(detail.nbytes)).T
    median = np.where(low == high, low, low / 2 + high / 2).reshape(items.each)
    return low, high, portable.unless_only_edges(op, median, detail, approximation) if share.min() < 0.9 else median


def prepare_median_size(op: MedianSize, x: Spec, _: Spec) -> Job | None:
    items = _items(op, x)
    return items and _job(lambda detail, approximation, _: _middles(op, items, detail, approximation)[2:])


def prepare_median_size_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    if (items := _items(op.of, x)) is None:
        return None

    def work(detail: Array, approximation: Array, cotangent: Array, out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(op, [detail, approximation], out)
        for y in results:
            y.fill(0)
        if op.wanted[0] == 0:
            *middles, median = _middles(op.of, items, detail, approximation)
            x, rows = items.matrix(detail), np.arange(items.rows)
            sizes, halves = np.abs(x, out=empty(x.shape, x.dtype)), items.vector(np.where(median > 0, cotangent / 2, 0))
            for middle in middles:
                at = rows, (sizes == middle[:, None]).argmax(axis=1)
                items.matrix(results[0])[at] += halves * np.sign(x[at])
        return results

    return _job(work)
