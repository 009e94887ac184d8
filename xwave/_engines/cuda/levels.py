"""Turn one level into launches of kernels/planes.cu, columns.cu and generic.cu."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations.plans import Pass, Plan, in_axis_order, numbers_after, output_shape
from ..shared.levels import merge_axes, split_axes
from . import rows
from .device import EDGES, WIDEST_SAMPLE, Device, Module, is_unrolled

GENERIC, GENERIC_THREADS, TILE_THREADS = Module(("generic",)), 256, 128
_MOST_BLOCKS = 2**20  # for the generic kernels, which stride over the rest
_WIDEST_ROW = 2**24  # numbers; offsets within a tile are 32-bit

_PASS = np.dtype([("edges", EDGES), *((field, np.int64) for field in ("size", "taps", "offset", "step", "dilation"))])
_AXIS = np.dtype([("edges", EDGES), *((field, np.int64) for field in ("size", "start", "tiles", "phase"))])
_PLANES = np.dtype([("signal", np.int64, 2), ("bands", np.int64, (2, 4)), ("items", np.int64)])


def pairs_down(real: np.dtype[Any]) -> int:
    """Return the pairs of outputs that a thread makes down its column."""
    return 64 // real.itemsize


def pairs_across(taps: int, width: int) -> int:
    return TILE_THREADS // 2 // width - taps // 2 + 1


def module(real: np.dtype[Any], taps: int, across: int = 0, width: int = 0) -> Module:
    """Return the kernels for columns or, given the taps `across`, for planes."""
    macros = (("TAPS", taps), ("PAIRS", pairs_down(real)), ("TILE_THREADS", TILE_THREADS))
    if not across:
        return Module(("sliding", "columns"), macros)
    return Module(("sliding", "planes"), (*macros, ("ACROSS", across), ("WIDTH", width)))


def _axis(device: Device, p: Pass, n: int, pairs: int, inverse: bool) -> tuple[Array, int]:
    """Return the structure `Axis`, and the number of tiles of so many `pairs` along it."""
    phase = p.offset % 2 if inverse else 0
    tiles = -(-(p.size + phase) // (2 * pairs if inverse else pairs))
    return np.array([(device.edges(p, n, inverse), p.size, p.window(inverse)[0], tiles, phase)], _AXIS), tiles


def _outputs(device: Device, like: Array, passes: Sequence[Pass], inverse: bool) -> list[Array]:
    shape = output_shape(like.shape, passes)
    return [device.cupy.empty(shape, like.dtype) for _ in range(1 if inverse else 2 ** len(passes))]


def _one_axis(device: Device, p: Pass, *inputs: Array) -> Sequence[Array]:
    x, inverse = inputs[0], len(inputs) > 1
    if rows.suits(x, ((p,),), inverse):
        return rows.run(device, inputs, ((p,),), inverse)
    outputs, name, n = _outputs(device, x, [p], inverse), "synthesize" if inverse else "analyze", x.shape[p.axis]
    outer, inner = math.prod(x.shape[: p.axis]), numbers_after(x.shape, p.axis, x.dtype)
    if is_unrolled(p) and inner >= TILE_THREADS // 2:
        axis, tiles = _axis(device, p, n, pairs_down(device.real), inverse)
        arguments = [*inputs, *outputs, inner, axis, device.weights(p, inverse)]
        blocks = outer * tiles * -(-inner // TILE_THREADS)
        device.launch(module(device.real, p.length), f"{name}_columns", blocks, TILE_THREADS, arguments)
        return outputs
    offset, dilation = (p.offset, 1) if p.step == 2 else (p.offset % n, p.dilation % n)
    described = np.array([(device.edges(p, n, inverse), p.size, p.length, offset, p.step, dilation)], _PASS)
    arguments = [*inputs, *outputs, outer, inner, described, device.taps(p.lo), device.taps(p.hi)]
    blocks = min(-(-outer * p.size * inner // GENERIC_THREADS), _MOST_BLOCKS)
    device.launch(GENERIC, name, blocks, GENERIC_THREADS, arguments)
    return outputs


def _can_fuse(like: Array, passes: Sequence[Pass]) -> bool:
    if len(passes) < 2 or passes[-1].axis != passes[-2].axis + 1 or not all(map(is_unrolled, passes[-2:])):
        return False
    q = passes[-1]
    width = numbers_after(like.shape, q.axis, like.dtype)
    return width <= WIDEST_SAMPLE and max(like.shape[q.axis], q.size) * width <= _WIDEST_ROW


def _planes(device: Device, passes: Sequence[Pass], groups: Sequence[Sequence[Array]]) -> list[list[Array]]:
    """Run two passes on one or two groups of inputs, each a signal or its four bands, in one launch."""
    (p, q), x, inverse = passes, groups[0][0], len(groups[0]) > 1
    outputs = [_outputs(device, x, passes, inverse) for _ in groups]
    width, pairs, items = numbers_after(x.shape, q.axis, x.dtype), pairs_down(device.real), math.prod(x.shape[: p.axis])
    signals, bands = (
        [[y.data.ptr for y in both[i]] for i in (0, -1)]
        for both in ((outputs, groups) if inverse else (groups, outputs))
    )
    down, tiles_down = _axis(device, p, x.shape[p.axis], pairs, inverse)
    across, tiles_across = _axis(device, q, x.shape[q.axis], pairs_across(q.length, width), inverse)
    planes = np.array([(np.ravel(signals), bands, items)], _PLANES)
    arguments = [planes, down, across, device.weights(p, inverse), device.weights(q, inverse)]
    shared = (2 * pairs + p.length - 2) * TILE_THREADS if inverse else 2 * pairs * (TILE_THREADS + 16)
    name, blocks = f"{'synthesize' if inverse else 'analyze'}_planes", len(groups) * items * tiles_down * tiles_across
    device.launch(module(device.real, p.length, q.length, width), name, blocks, TILE_THREADS, arguments, shared)
    return outputs


def run_level(device: Device, inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run a plan of one level: its two innermost passes together where they fit, and the others one at a time."""
    level, order = in_axis_order(plan[0])
    inputs = [device.cupy.ascontiguousarray(x) for x in inputs]
    separate = level[:-2] if _can_fuse(inputs[0], level) else level

    def fused(arrays: list[Array], count: int) -> list[Array]:
        if len(separate) == len(level):
            return arrays
        groups = [arrays[first : first + count] for first in range(0, len(arrays), count)]
        launches = (_planes(device, level[-2:], groups[first : first + 2]) for first in range(0, len(groups), 2))
        return [y for outputs in launches for group in outputs for y in group]

    if inverse:
        bands = fused([inputs[i] for i in order], 4)
        return [merge_axes(lambda lo, hi, p: _one_axis(device, p, lo, hi)[0], bands, separate)]
    bands = fused(split_axes(lambda x, p: _one_axis(device, p, x), inputs[0], separate), 1)
    return [bands[order.index(i)] for i in range(len(order))]
