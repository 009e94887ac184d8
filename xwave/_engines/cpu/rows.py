"""Several levels along one axis, a cache-sized row or tile at a time."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Pass, Plan, output_shapes
from ..tiling import fill_ends, tiling
from ..workers import in_parallel
from .compiled import FUSED_LEVELS, kernel
from .layout import flat, line_scratch, numbers_after, tables

_TILE_BYTES = 2**16
_NARROW = 16


def suits(x: Array, p: Pass) -> bool:
    """Tell whether rows beat columns: the samples are narrow, or a whole row fits in cache."""
    if p.step == 1:
        return False
    width = numbers_after(x.shape, p.axis, x.dtype)
    return width < _NARROW or width * x.shape[p.axis] * x.itemsize <= _TILE_BYTES


@lru_cache(maxsize=256)
def _job(
    shapes: tuple[tuple[int, ...], ...], dtype: np.dtype[Any], plan: Plan, inverse: bool
) -> Callable[[Sequence[Array]], list[Array]]:
    """Do all the set-up that depends only on the input shapes, so that a repeated small call is cheap."""
    axis, real = plan[0][0].axis, np.finfo(dtype).dtype
    width = numbers_after(shapes[0], axis, dtype)
    results = output_shapes(shapes[0], plan, inverse)
    listed = [*results, *shapes] if inverse else [*shapes, *results]  # the kernels take the signal first
    places = np.array([(0, shape[axis], 0) for shape in listed], np.int64)
    n, count = shapes[0][axis], 1
    if tiles := tiling(listed[0][axis], plan, _TILE_BYTES // (width * real.itemsize), inverse):
        spans = tiles.outputs + tiles.inputs if inverse else tiles.inputs + tiles.outputs
        places[:, ::2] = [(span.first, span.stride) for span in spans]
        n, count, plan = tiles.inputs[0].length, tiles.tiles, tiles.tile_plan
    places *= width
    table = tables(n, tuple(p for (p,) in plan), width, real, inverse)
    scratch, units = line_scratch(table[0], width), math.prod(shapes[0][:axis]) * count
    compiled = kernel("rows", inverse, real)

    def job(inputs: Sequence[Array]) -> list[Array]:
        outputs = [np.empty(shape, dtype) for shape in results]
        if tiles:
            fill_ends(run, inputs, outputs, tiles, inverse)
        signal, *given = map(flat, (*outputs, *inputs) if inverse else (*inputs, *outputs))
        bands = tuple(given + given[:1] * (FUSED_LEVELS - len(plan)))  # one tuple length, one compilation

        def task(start: int, stop: int) -> None:
            compiled(signal, bands, places, count, width, table, np.empty(scratch, real), start, stop)

        in_parallel(task, units, signal.nbytes)
        return outputs

    return job


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run a plan of at most `FUSED_LEVELS` levels."""
    return _job(tuple([x.shape for x in inputs]), inputs[0].dtype, plan, inverse)(inputs)
