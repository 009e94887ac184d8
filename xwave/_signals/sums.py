"""Filtering as sums of shifted slices, in the Array API."""

import math
import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._backends import Array, along, namespace, promoted, zeros
from .extension import extend


def total(terms: Iterable[Array]) -> Array:
    """Add the terms in four interleaved sums, which round less than one long sum."""
    sums: list[Array] = []
    for i, term in enumerate(terms):
        sums[i % 4 : i % 4 + 1] = [term if i < 4 else sums[i % 4] + term]
    return reduce(operator.add, sums) if sums else None


def weighted_sum(pairs: Iterable[tuple[Any, Array]]) -> Array:
    """Return Σ weight · array."""
    return total(array * promoted(weight, array) for weight, array in pairs)


def resampled_length(n: int, taps: int, up: int, down: int) -> int:
    """Return how many outputs `n` samples reach."""
    return ((n - 1) * up + taps - 1) // down + 1


@np.errstate(all="ignore")
def resampled(taps: Sequence[Any], x: Array, axis: int, up: int, down: int, offset: int, size: int) -> Array:
    """Return y[m] = Σ_i x[i] · taps[m·down + offset − i·up]. A tap is a number, or an array that broadcasts."""
    # Outputs `period` apart use the same taps, on inputs `stride` apart.
    period, stride = min(up // math.gcd(up, down), size), down // math.gcd(up, down)
    xp, count, first = namespace(x), -(-size // period), offset // up - (len(taps) - 1) // up
    span = (count - 1) * stride + 1
    window = extend(x, axis, "zero", first, ((period - 1) * down + offset) // up + span)
    silent, phases = zeros((*x.shape[:axis], count, *x.shape[axis + 1 :]), x), []
    for r in range(period):
        at, phase = divmod(r * down + offset, up)
        slices = (window[along(axis, start, start + span, stride)] for start in range(at - first, -1, -1))
        phases.append(weighted_sum(zip(taps[phase::up], slices, strict=False)))
    woven = xp.stack([silent if y is None else y for y in phases], axis=axis + 1)
    return xp.reshape(woven, x.shape[:axis] + (count * period,) + x.shape[axis + 1 :])[along(axis, 0, size)]
