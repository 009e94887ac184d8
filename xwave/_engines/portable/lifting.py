"""Lifting along one axis of at least two samples, in the Array API."""

import operator
from functools import reduce

import numpy as np

from ..._backends import Array, along, namespace, zeros
from ..plan.extension import extend
from ..plan.lifting import FRACTION_BITS, Scheme, Step


def _change(step: Step, others: list[Array]) -> Array:
    pairs = list(zip(step.weights, others, strict=True))
    if isinstance(step.weights[0], float):
        return reduce(operator.add, (weight * x for weight, x in pairs))
    # The fractions are summed apart, so that no product outgrows the result.
    fractions = reduce(operator.add, (weight * (x & (2**FRACTION_BITS - 1)) for weight, x in pairs)) + step.bias
    return reduce(operator.add, (weight * (x >> FRACTION_BITS) for weight, x in pairs)) + (fractions >> FRACTION_BITS)


def _lifted(window: Array, axis: int, scheme: Scheme, inverse: bool) -> list[Array]:
    """Run the steps on pairs of samples with their halo, of which each step uses some up."""
    halves = [window[along(axis, half, None, 2)] for half in (0, 1)]
    for step in reversed(scheme.steps) if inverse else scheme.steps:
        margin = max(-step.first, step.first + len(step.weights) - 1)
        count, other = halves[0].shape[axis] - 2 * margin, halves[1 - step.target]
        starts = range(margin + step.first, margin + step.first + len(step.weights))
        change = _change(step, [other[along(axis, start, start + count)] for start in starts])
        halves = [half[along(axis, margin, margin + count)] for half in halves]
        halves[step.target] = halves[step.target] - change if inverse else halves[step.target] + change
    return halves


def _window(x: Array, axis: int, scheme: Scheme, otherwise: str) -> Array:
    n, halo = int(x.shape[axis]), 2 * scheme.halo
    return extend(x, axis, "reflect" if scheme.mirrored else otherwise, -halo, n + n % 2 + halo)


def woven(even: Array, odd: Array, axis: int) -> Array:
    """Return the samples of two arrays in turn. The second may be one shorter."""
    xp, shape, n = namespace(even), list(even.shape), even.shape[axis] + odd.shape[axis]
    if n % 2:
        odd = xp.concat([odd, zeros((*shape[:axis], 1, *shape[axis + 1 :]), odd)], axis=axis)
    shape[axis] *= 2
    return xp.reshape(xp.stack([even, odd], axis=axis + 1), tuple(shape))[along(axis, 0, n)]


@np.errstate(all="ignore")
def split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    even, odd = _lifted(_window(x, axis, scheme, "constant"), axis, scheme, False)
    return [even * scheme.gains[0], odd[along(axis, 0, x.shape[axis] // 2)] * scheme.gains[1]]


@np.errstate(all="ignore")
def merge(even: Array, odd: Array, axis: int, scheme: Scheme) -> Array:
    even, odd = (y if gain == 1 else y * (1 / gain) for y, gain in zip((even, odd), scheme.gains, strict=True))
    x = woven(even, odd, axis)
    even, odd = _lifted(_window(x, axis, scheme, "zero"), axis, scheme, True)
    return woven(even, odd, axis)[along(axis, 0, x.shape[axis])]
