"""The reference engine: sums of shifted slices, written against the Array API alone."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._backends import Array, along, namespace
from ..plan import Pass, Plan
from ..plan.extension import extend
from ..plan.levels import axis_by_axis


def weighted_sum(pairs: Iterable[tuple[Any, Array]]) -> Array:
    """Return Σ weight · array."""
    total = None
    for weight, array in pairs:
        total = array * weight if total is None else total + array * weight
    return total


def _rotations(x: Array, p: Pass) -> list[Array]:
    """Return what each tap of an undecimated pass multiplies, at a cost that ignores the dilation."""
    n = x.shape[p.axis]
    starts = [(p.offset - p.dilation * j + n // 2) % n - n // 2 for j in range(p.length)]
    first = min(starts)
    window = extend(x, p.axis, "periodic", first, max(starts) + n)
    return [window[along(p.axis, start - first, start - first + n)] for start in starts]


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
    xp, pairs = namespace(lo), (p.size + 1) // 2
    start, stop = p._replace(size=2 * pairs).window(True)
    windows = [(f, extend(band, p.axis, p.mode, start, stop)) for f, band in bands]

    def every_other(first: int) -> Array:
        """Outputs first, first + 2, ... meet every other tap, so no inserted zero is ever multiplied."""
        at, phase = divmod(first + p.offset - 2 * start, 2)
        return weighted_sum(
            (f[2 * j + phase], window[along(p.axis, at - j, at - j + pairs)])
            for f, window in windows
            for j in range(p.length // 2)
        )

    shape = lo.shape[: p.axis] + (2 * pairs,) + lo.shape[p.axis + 1 :]
    return xp.reshape(xp.stack([every_other(0), every_other(1)], axis=p.axis + 1), shape)[along(p.axis, 0, p.size)]


@np.errstate(all="ignore")
def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    return axis_by_axis(split, merge, inputs, plan, inverse)
