"""Lifting, one step along one axis at a time."""

import operator
from functools import reduce

import numpy as np

from ..._backends import Array, along, constant, promoted
from ..._operations import resized
from ..._operations.lifting import FRACTION_BITS, Lifting, Scheme, Step
from ..._signals.extension import extend, woven
from ..shared.lifting import lift_by_axis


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


def _with_ends(factor: float, x: Array, axis: int, scheme: Scheme, first: int = 0, step: int = 1, n: int = 0) -> Array:
    """Scale the end samples among those that `x` holds, from `first` and `step` apart, of a signal of `n`."""
    if factor == 1:
        return x
    at = np.arange(first, n := n or int(x.shape[axis]), step)
    ends = (at == 0) | (at == n - 1) if scheme.mirrored else (at == n - 1) & (n % 2 == 1)
    return x * promoted(constant(np.where(ends, factor, 1.0).reshape(resized([1] * x.ndim, [axis], [-1])), x), x)


def split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    (before, after), n = scheme.ends(False), int(x.shape[axis])
    even, odd = _lifted(_window(_with_ends(before, x, axis, scheme), axis, scheme, "constant"), axis, scheme, False)
    halves = even * scheme.gains[0], odd[along(axis, 0, n // 2)] * scheme.gains[1]
    return [_with_ends(after, half, axis, scheme, first, 2, n) for first, half in enumerate(halves)]


def merge(even: Array, odd: Array, axis: int, scheme: Scheme) -> Array:
    even, odd = (y if gain == 1 else y * (1 / gain) for y, gain in zip((even, odd), scheme.gains, strict=True))
    before, after = scheme.ends(True)
    x = _with_ends(before, woven(even, odd, axis), axis, scheme)
    even, odd = _lifted(_window(x, axis, scheme, "zero"), axis, scheme, True)
    return _with_ends(after, woven(even, odd, axis)[along(axis, 0, x.shape[axis])], axis, scheme)


def lifting(op: Lifting, *inputs: Array) -> list[Array]:
    return lift_by_axis(split, merge, op, inputs)
