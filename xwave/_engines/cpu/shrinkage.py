"""Thresholds and their statistics in the core, for items whose axes are the last ones."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec, real_type, specs_of
from ..._operations.derivatives import Gradient
from ..._operations.shrinkage import BayesShrink, MeanSquare, MedianSize, Threshold
from ..portable import shrinkage as portable
from ..shared.levels import as_job, delivered
from . import _core
from .memory import contiguous, targets

_RULES = ("soft", "garrote", "hard", "greater", "less", "firm")
_LEAST_SIGMA = 1e-30


class Items:
    """Arrays of one shape as matrices, with a row for each item of `count` axes."""

    def __init__(self, x: Spec, count: int) -> None:
        self._is_complex = x.dtype.kind == "c"
        self._dtype = real_type(x.dtype) if self._is_complex else x.dtype
        self.each = x.shape[: len(x.shape) - count] + (1,) * count
        self.rows, self.columns = math.prod(self.each), math.prod(x.shape[len(x.shape) - count :])

    def matrix(self, x: Array) -> Array:
        """A complex sample takes two columns."""
        x = contiguous(x).reshape(self.rows, self.columns)
        return x.view(self._dtype) if self._is_complex else x

    def vector(self, value: Any) -> Array:
        """Return a value that is constant within each item."""
        fits = isinstance(value, np.ndarray) and value.shape == self.each and value.dtype == self._dtype
        return (contiguous(value) if fits else np.full(self.each, value, self._dtype)).ravel()

    def summed(self, vector: Array, like: Array) -> Array:
        """Apply the adjoint of `vector`."""
        axes = tuple(i for i, n in enumerate(like.shape) if n == 1)
        return vector.reshape(self.each).sum(axis=axes, keepdims=True).astype(self._dtype)


def _job(work: Callable[..., Sequence[Array]]) -> Job:
    """Make a job of ``work(*inputs, out)``, which may or may not write to `out`."""
    return np.errstate(all="ignore")(lambda inputs, out: delivered(work(*inputs, out), out))


def _target(x: Array, out: Sequence[Array] | None) -> Array:
    return targets([x], out and out[:1])[0]


def _items(op: Any, x: Spec, kinds: str = "f") -> Items | None:
    fits = x.dtype.kind in kinds and min(op.axes) == -len(op.axes)
    return Items(x, len(op.axes)) if fits else None


def _thresholded_alike(op: Any, *inputs: Spec) -> Items | None:
    """Return the rows of the first input along which the others are constant, unless they are single numbers."""
    x, *numbers = inputs
    if any(y.dtype.kind != "f" for y in numbers) or op.results(*inputs)[0].shape != x.shape or len(x.shape) > 32:
        return None
    varying = max((i + 1 for y in numbers for i, n in enumerate(y.shape) if n > 1), default=0)
    items = Items(x, len(x.shape) - varying)
    return None if items.columns == 1 < items.rows else items


def prepare_threshold(op: Threshold, *inputs: Spec) -> Job | None:
    is_complex, rule = inputs[0].dtype.kind == "c", _RULES.index(op.rule)
    if (is_complex and op.rule not in ("soft", "garrote")) or (items := _thresholded_alike(op, *inputs)) is None:
        return None

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        x, value, other = inputs
        if is_complex and other.any():  # the rule then jumps, and a size must round as NumPy's does
            return as_job(portable.threshold, op)(inputs, out)
        # Keep the layout, as NumPy's own operations do.
        if turned := items.rows == 1 and not out and x.flags.f_contiguous:
            x = x.T
        y = _target(x, out)
        matrices = items.matrix(x), items.matrix(y)
        _core.shrink(*matrices, rule, is_complex, items.vector(value), items.vector(other), threads_for(x.nbytes))
        return delivered([y.T if turned else y], out)

    return job


def threshold_slopes(items: Items, rule: str, x: Array, cotangent: Array, y: Array, *numbers: Any) -> Array:
    """Write the gradient for `x` to `y`, and return terms of those for the two numbers: (2, terms, items)."""
    matrices, (values, others) = (items.matrix(x), items.matrix(cotangent), items.matrix(y)), map(items.vector, numbers)
    return _core.shrink_gradient(*matrices, _RULES.index(rule), values, others, threads_for(x.nbytes)).T


def prepare_threshold_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    if inputs[0].dtype.kind != "f" or (items := _thresholded_alike(op.of, *inputs[:3])) is None:
        return None
    rule = op.of.rule

    def work(x: Array, value: Array, other: Array, cotangent: Array, out: Sequence[Array] | None) -> list[Array]:
        y = _target(x, out if op.wanted[0] == 0 else None)
        sums = threshold_slopes(items, rule, x, cotangent, y, value, other)
        return [items.summed(sums[i - 1].sum(0), (value, other)[i - 1]) if i else y for i in op.wanted]

    return _job(work)


def prepare_mean_square(op: MeanSquare, x: Spec, _: Spec) -> Job | None:
    if (items := _items(op, x, "fc")) is None:
        return None

    def work(x: Array, unit: Array, _: object) -> list[Array]:
        if not np.isfinite(scales := items.vector(1 / unit)).all():
            return portable.mean_square(op, x, unit)
        sums = _core.energy(items.matrix(x), scales, threads_for(x.nbytes)).sum(axis=(1, 2))
        return [(sums / items.columns).astype(scales.dtype).reshape(items.each)]

    return _job(work)


def bayes_shrunk(op: BayesShrink, items: Items, x: Array, sigma: Array, y: Array) -> Array:
    """Write the result to `y`, which may be `x`, and return it."""
    if sigma.min() > _LEAST_SIGMA:
        _core.bayes(items.matrix(x), items.matrix(y), items.vector(sigma), threads_for(x.nbytes))
    else:
        (y[...],) = portable.bayes_shrink(op, x, sigma)
    return y


def prepare_bayes_shrink(op: BayesShrink, x: Spec, _: Spec) -> Job | None:
    if (items := _items(op, x)) is None:
        return None
    return _job(lambda x, sigma, out: [bayes_shrunk(op, items, x, sigma, _target(x, out))])


def bayes_slopes(items: Items, x: Array, cotangent: Array, y: Array, sigma: Array) -> Array:
    """Write the gradient for `x` to `y`, and return that for each item's σ."""
    matrices = items.matrix(x), items.matrix(cotangent), items.matrix(y)
    return _core.bayes_gradient(*matrices, items.vector(sigma), threads_for(x.nbytes))


def prepare_bayes_shrink_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    if (items := _items(op.of, x)) is None:
        return None

    def work(x: Array, sigma: Array, cotangent: Array, out: Sequence[Array] | None) -> list[Array]:
        of_sigma = bayes_slopes(items, x, cotangent, y := _target(x, out if op.wanted[0] == 0 else None), sigma)
        return [items.summed(of_sigma, sigma) if i else y for i in op.wanted]

    return _job(work)


class Median:
    """`MedianSize` of one band: its `value`, and its gradient."""

    def __init__(self, op: MedianSize, detail: Array, approximation: Array) -> None:
        self._items = items = Items(detail, len(op.axes))
        self._detail = items.matrix(detail)
        found = _core.medians(self._detail, items.matrix(approximation), op.tolerance, threads_for(detail.nbytes))
        low, high, share = found.T
        self._middles, self.value = (low, high), np.where(low == high, low, low / 2 + high / 2).reshape(items.each)
        self.least_share = share.min()  # of an item's details that are not flat
        if self.least_share < 0.9:
            self.value = portable.unless_only_edges(op, self.value, detail, approximation)

    def add_gradient(self, cotangent: Array, y: Array) -> None:
        """Add that for the detail to the contiguous `y`. It is 0 but at the two middle sizes."""
        halves = np.where(self.value.ravel() > 0, cotangent.ravel() / 2, 0)
        for middle in self._middles:
            at = np.arange(len(halves)), _core.find_sizes(self._detail, contiguous(middle), threads_for(y.nbytes))
            self._items.matrix(y)[at] += halves * np.sign(self._detail[at])


def prepare_median_size(op: MedianSize, x: Spec, _: Spec) -> Job | None:
    return _job(lambda detail, low, _: [Median(op, detail, low).value]) if _items(op, x) else None


def prepare_median_size_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    def work(detail: Array, approximation: Array, cotangent: Array, out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(specs_of([detail] * len(op.wanted)), out)
        for y in results:
            y.fill(0)
        if op.wanted[0] == 0:
            Median(op.of, detail, approximation).add_gradient(cotangent, results[0])
        return results

    return _job(work) if _items(op.of, x) else None
