"""Run `Lifting` with an engine's code for one axis of at least two samples, which knows only even and odd."""

from collections.abc import Callable, Sequence

from ..._backends import Array, along, gathered
from ..._operations.lifting import Lifting, Scheme

Split = Callable[[Array, int, Scheme], Sequence[Array]]
Merge = Callable[[Array, Array, int, Scheme], Array]


def _split(split: Split, x: Array, axis: int, scheme: Scheme) -> Sequence[Array]:
    if x.shape[axis] == 1:
        return [x * scheme.lone, x[along(axis, 0, 0)]]
    return split(gathered(x, axis), axis, scheme)[:: 1 - 2 * scheme.low]


def _merge(merge: Merge, lo: Array, hi: Array, axis: int, scheme: Scheme) -> Array:
    if hi.shape[axis] == 0:
        return lo * 1 if scheme.lone == 1 else lo / scheme.lone
    even, odd = [gathered(lo, axis), gathered(hi, axis)][:: 1 - 2 * scheme.low]
    return merge(even, odd, axis, scheme)


def lift_by_axis(split: Split, merge: Merge, op: Lifting, inputs: Sequence[Array]) -> list[Array]:
    x, *details = inputs
    work, count = [(axis % x.ndim, s) for axis, s in zip(op.axes, op.schemes, strict=True)], 2 ** len(op.axes) - 1
    for j in range(op.levels):
        if op.inverse:
            bands = [x, *details[j * count : (j + 1) * count]]
            for axis, scheme in reversed(work):
                bands = [_merge(merge, lo, hi, axis, scheme) for lo, hi in zip(bands[::2], bands[1::2], strict=True)]
            (x,) = bands
        else:
            bands = [x]
            for axis, scheme in work:
                bands = [half for band in bands for half in _split(split, band, axis, scheme)]
            x, details = bands[0], [*bands[1:], *details]
    return [x] if op.inverse else [x, *details]
