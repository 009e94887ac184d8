"""Two ways to write a pass for XLA. Both are sums of slices: no product that a GPU could run in TF32.

One array is analysed into two, and two are synthesised into one.
"""

from collections.abc import Sequence

from jax import lax

from ..._backends import Array
from .. import portable
from ..plan import Pass
from ..plan.extension import extend


def fused(taps: Array, arrays: Sequence[Array], p: Pass) -> list[Array]:
    """The portable form, which XLA fuses into one loop for each output."""
    lo, hi = (tuple(taps[band, j] for j in range(taps.shape[1])) for band in (0, 1))
    p = p._replace(lo=lo, hi=hi)
    return portable.split(arrays[0], p) if len(arrays) == 1 else [portable.merge(arrays[0], arrays[1], p)]


def tiled(taps: Array, arrays: Sequence[Array], p: Pass) -> list[Array]:
    """The middle as one tile and each edge as another, written into the same output.

    On a CPU, XLA stores the continued signal instead of fusing it, and that copy into fresh memory costs as
    much as the filtering. The middle needs no continuing.
    """
    inverse, n = len(arrays) == 2, arrays[0].shape[p.axis]
    p = p._replace(lo=(0,) * taps.shape[1])
    start, stop = p.window(inverse)
    before, after = (2 * over if inverse else -(-over // 2) for over in (max(-start, 0), max(stop - n, 0)))
    if not 0 < 4 * (before + after) <= p.size:
        return fused(taps, arrays, p)

    def tile(first: int, last: int) -> list[Array]:
        window, part = p.part(first, last, inverse)
        return fused(taps, [extend(x, p.axis, p.mode, *window) for x in arrays], part)

    room = [(before, after, 0) if axis == p.axis else (0, 0, 0) for axis in range(arrays[0].ndim)]
    outputs = [lax.pad(y, y.dtype.type(0), room) for y in tile(before, p.size - after)]
    for first, last in ((0, before), (p.size - after, p.size)):
        if first < last:
            edges = zip(outputs, tile(first, last), strict=True)
            outputs = [lax.dynamic_update_slice_in_dim(y, edge, first, p.axis) for y, edge in edges]
    return outputs
