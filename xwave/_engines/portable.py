"""The reference engine: sums of shifted slices, written against the Array API alone."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._backends import Array, along, namespace
from .extension import extend
from .levels import axis_by_axis
from .plan import Pass, Plan


def weighted_sum(pairs: Iterable[tuple[Any, Array]]) -> Array:
    """Return Σ weight · array."""
    total = None
    for weight, array in pairs:
        total = array * weight if total is None else total + array * weight
    return total


def _rotations(x: Array, p: Pass) -> list[Array]:
    """Return what each tap of an undecimated pass multiplies, at a cost that ignores the dilation."""
    starts = [(p.offset - p.dilation * j) % x.shape[p.axis] for j in range(p.length)]
    wrapped = namespace(x).concat([x, x], axis=p.axis)
    return [wrapped[along(p.axis, start, start + p.size)] for start in starts]


def split(x: Array, p: Pass) -> list[Array]:
    """Return the low and the high band of `x` along one axis."""
    if p.step == 1:
        shifted = _rotations(x, p)
    else:
        window = extend(x, p.axis, p.mode, *p.window(False))
        shifted = [window[along(p.axis, i, i + 2 * p.size - 1, 2)] for i in reversed(range(p.length))]
    return [weighted_sum((f[j], s) for j, s in enumerate(shifted)) for f in (p.lo, p.hi)]


def merge(lo: Array, hi: Array, p: Pass) -> Array:
    """Return the signal that two bands make along one axis."""
    bands = ((p.lo, lo), (p.hi, hi))
    if p.step == 1:
        return weighted_sum((f[j], s) for f, band in bands for j, s in enumerate(_rotations(band, p)))
    xp = namespace(lo)
    start, stop = p.window(True)
    half = p.length // 2
    pairs = stop - start - half + 1
    shifted = []
    for f, band in bands:
        window = extend(band, p.axis, p.mode, start, stop)
        shifted += [(f, 2 * j, window[along(p.axis, half - 1 - j, half - 1 - j + pairs)]) for j in range(half)]
    # Even taps make the even outputs and odd taps the odd ones, so no inserted zero is ever multiplied.
    phases = [weighted_sum((f[j + phase], s) for f, j, s in shifted) for phase in (0, 1)]
    shape = lo.shape[: p.axis] + (2 * pairs,) + lo.shape[p.axis + 1 :]
    woven = xp.reshape(xp.stack(phases, axis=p.axis + 1), shape)
    return woven[along(p.axis, p.offset % 2, p.offset % 2 + p.size)]


@np.errstate(all="ignore")
def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    return axis_by_axis(split, merge, inputs, plan, inverse)
