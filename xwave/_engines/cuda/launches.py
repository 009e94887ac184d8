"""Turn a level into kernel launches."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Pass, Plan, in_axis_order, numbers_after, output_shape
from ..plan.levels import merge_axes, split_axes
from .device import SHARED_BYTES, THREADS, Device

_AXIS = np.dtype([(field, np.int64) for field in ("n", "size", "taps", "offset", "step", "dilation", "before")])
_WIDEST_SAMPLE = 4  # in real numbers; past it, tiles would be too narrow to pay for their halo


def _pass_arguments(device: Device, p: Pass, n: int, inverse: bool) -> list[Any]:
    """Return what the macro PASS declares. CuPy passes a NumPy array of one element by value."""
    before, index, weight = device.edges(p.mode, n, *p.window(inverse))
    offset, dilation = (p.offset, 1) if p.step == 2 else (p.offset % n, p.dilation % n)
    axis = np.array([(n, p.size, p.length, offset, p.step, dilation, before)], _AXIS)
    return [axis, device.taps(p.lo), device.taps(p.hi), index, weight]


def _outputs(device: Device, inputs: Sequence[Array], passes: Sequence[Pass]) -> list[Array]:
    count = 1 if len(inputs) > 1 else 2 ** len(passes)
    return [device.cupy.empty(output_shape(inputs[0].shape, passes), inputs[0].dtype) for _ in range(count)]


def _one_axis(device: Device, p: Pass, *inputs: Array) -> list[Array]:
    x, inverse, outputs = inputs[0], len(inputs) > 1, _outputs(device, inputs, [p])
    outer, inner = math.prod(x.shape[: p.axis]), numbers_after(x.shape, p.axis, x.dtype)
    arguments = [*inputs, *outputs, outer, inner, *_pass_arguments(device, p, x.shape[p.axis], inverse)]
    device.launch("synthesize" if inverse else "analyze", -(-outer * p.size * inner // THREADS), arguments)
    return outputs


def _tile(like: Array, passes: Sequence[Pass], inverse: bool) -> tuple[int, int, int] | None:
    """Return the rows, columns and shared bytes of a tile, or None if the last two passes cannot be fused."""
    if len(passes) < 2:
        return None
    p, q = passes[-2:]
    width = numbers_after(like.shape, q.axis, like.dtype)
    if p.step == 1 or q.axis != p.axis + 1 or width > _WIDEST_SAMPLE:
        return None
    for rows in (16, 8, 4):
        columns = 32 // width
        if inverse:  # four windows, then two half-merged tiles
            rows, columns = 2 * rows, 2 * columns
            cells = (4 * (rows + p.length) // 2 + 2 * rows) * (columns + q.length) // 2
        else:  # one window, then two half-split tiles
            cells = (4 * rows + p.length - 2) * (2 * columns + q.length - 2)
        if (shared := cells * width * np.finfo(like.dtype).dtype.itemsize) <= SHARED_BYTES:
            return rows, columns, shared
    return None


def _two_axes(device: Device, passes: Sequence[Pass], tile: tuple[int, int, int], *inputs: Array) -> list[Array]:
    (p, q), (rows, columns, shared) = passes, tile
    x, inverse, outputs = inputs[0], len(inputs) > 1, _outputs(device, inputs, passes)
    tiles = math.prod(x.shape[: p.axis]) * -(-p.size // rows) * -(-q.size // columns)
    arguments = [*inputs, *outputs, tiles, rows, columns, numbers_after(x.shape, q.axis, x.dtype)]
    arguments += [a for each in passes for a in _pass_arguments(device, each, x.shape[each.axis], inverse)]
    device.launch("synthesize_2d" if inverse else "analyze_2d", tiles, arguments, shared)
    return outputs


def run_level(device: Device, inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run a plan of one level: its two innermost passes in one launch where they fit, the others one each."""
    level, order = in_axis_order(plan[0])
    inputs = [device.cupy.ascontiguousarray(x) for x in inputs]
    tile = _tile(inputs[0], level, inverse)
    separate = level[:-2] if tile else level

    def fused(*arrays: Array) -> list[Array]:
        return _two_axes(device, level[-2:], tile, *arrays) if tile else list(arrays)

    if inverse:
        bands = [inputs[i] for i in order]
        if tile:
            bands = [fused(*bands[first : first + 4])[0] for first in range(0, len(bands), 4)]
        return [merge_axes(lambda lo, hi, p: _one_axis(device, p, lo, hi)[0], bands, separate)]
    bands = [band for x in split_axes(lambda x, p: _one_axis(device, p, x), inputs[0], separate) for band in fused(x)]
    return [bands[order.index(i)] for i in range(len(order))]
