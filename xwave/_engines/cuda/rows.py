"""Launch kernels/rows.cu: several levels along one axis of narrow samples."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations.plans import Pass, Plan, numbers_after, output_shapes
from ..shared.levels import in_groups
from ..shared.tiling import Span, fill_ends, tiling
from .device import EDGES, SHARED_BYTES, WIDEST_SAMPLE, Device, Module, is_unrolled

THREADS = 192  # a multiple of two samples of any width
TILE_BYTES = 2**14
_MOST_LEVELS = 8
_SHORTEST = 128  # numbers in a row; fewer would leave most of a block idle

_PARTS = np.dtype([(field, np.int64) for field in ("first", "row_stride", "tile_stride")])
_STAGE = np.dtype([("edges", EDGES), ("detail", _PARTS), *((f, np.int32) for f in ("size", "lead", "span", "phase"))])
_PROGRAM = np.dtype(
    [
        ("stages", _STAGE, _MOST_LEVELS),
        ("signal", _PARTS),
        ("approximation", _PARTS),
        ("tiles", np.int64),
        ("levels", np.int32),
        ("buffers", np.int32, 2),
    ],
    align=True,
)


def module(taps: int, width: int) -> Module:
    return Module(
        ("rows",), (("TAPS", taps), ("WIDTH", width), ("MOST_LEVELS", _MOST_LEVELS), ("ROW_THREADS", THREADS))
    )


def suits(x: Array, plan: Plan, inverse: bool) -> bool:
    """Tell whether these kernels take a plan whose last input is `x`."""
    p = plan[0][0]
    width = numbers_after(x.shape, p.axis, x.dtype)
    narrow = len(plan[0]) == 1 and width <= WIDEST_SAMPLE and x.shape[p.axis] * width << inverse >= _SHORTEST
    return narrow and is_unrolled(p) and all(q.window(inverse)[0] <= 0 for (q,) in plan)


def _windows(n: int, passes: Sequence[Pass], inverse: bool) -> list[tuple[int, int, int]]:
    """Return for each level the length of its line, how far its window begins before that, and the window's length."""
    lengths, windows = [n, *(p.size for p in passes)], [p.window(inverse) for p in passes]
    return [(n, -start, max(stop, n) - start) for n, (start, stop) in zip(lengths, windows, strict=False)]


def _buffers(windows: Sequence[tuple[int, int, int]], width: int, inverse: bool) -> list[int]:
    """Return the numbers in each half of the two buffers. The halves begin 16 banks apart."""
    halves = [max((span if inverse else (span + 1) // 2 for *_, span in windows[i::2]), default=0) for i in (0, 1)]
    return [-(-half * width // 32) * 32 + 16 for half in halves]


def _launch(
    device: Device, inputs: Sequence[Array], outputs: Sequence[Array], plan: Plan, inverse: bool, tiles: Any
) -> None:
    x, passes = inputs[0], [p for (p,) in (tiles.tile_plan if tiles else plan)]
    axis, width = passes[0].axis, numbers_after(x.shape, passes[0].axis, x.dtype)

    def parts(arrays: Sequence[Array], spans: Sequence[Span] | None) -> list[tuple[int, int, int]]:
        places = [(s.first, s.stride) for s in spans] if spans else [(0, 0)] * len(arrays)
        return [
            (y.data.ptr + first * width * device.real.itemsize, y.shape[axis] * width, stride * width)
            for y, (first, stride) in zip(arrays, places, strict=True)
        ]

    sources, targets = parts(inputs, tiles and tiles.inputs), parts(outputs, tiles and tiles.outputs)
    signal, approximation, *details = targets + sources if inverse else sources + targets
    windows = _windows(tiles.inputs[0].length if tiles else x.shape[axis], passes, inverse)
    stages = [
        (device.edges(p, n, inverse), detail, p.size, lead, span, p.offset % 2)
        for p, detail, (n, lead, span) in zip(passes, details, windows, strict=True)
    ]
    count, buffers = tiles.tiles if tiles else 1, _buffers(windows, width, inverse)
    padded = stages + stages[:1] * (_MOST_LEVELS - len(stages))
    program = np.array([(padded, signal, approximation, count, len(stages), buffers)], _PROGRAM)
    name = f"{'synthesize' if inverse else 'analyze'}_{'tiles' if tiles else 'rows'}"
    arguments = [program, device.weights(passes[0], inverse)]
    blocks = math.prod(x.shape[:axis]) * count
    device.launch(module(passes[0].length, width), name, blocks, THREADS, arguments, 2 * sum(buffers))


def run(device: Device, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run whole rows through their levels in one launch, or long ones in tiles, through as many as a tile can take."""
    x, p = inputs[0], plan[0][0]
    width, shapes = numbers_after(x.shape, p.axis, x.dtype), output_shapes(x.shape, plan, inverse)
    buffers = _buffers(_windows(x.shape[p.axis], [q for (q,) in plan], inverse), width, inverse)
    tile, tiles, depth = TILE_BYTES // (width * device.real.itemsize), None, _MOST_LEVELS
    if 2 * sum(buffers) * device.real.itemsize > SHARED_BYTES:
        depth = min(max((tile // (16 * p.length)).bit_length() - 1, 1), depth)  # halos stay a small part of a tile
        n = (shapes[0] if inverse else x.shape)[p.axis]
        tiles = tiling(n, plan, tile if n >= 3 * tile else tile // 2, inverse) if len(plan) <= depth else None
    if len(plan) > depth:
        return in_groups(partial(run, device), inputs, plan, inverse, depth)
    outputs = [device.cupy.empty(shape, x.dtype) for shape in shapes]
    if tiles:
        fill_ends(partial(run, device), inputs, outputs, tiles, inverse)
    _launch(device, [device.cupy.ascontiguousarray(y) for y in inputs], outputs, plan, inverse, tiles)
    return outputs
