"""Several levels along one axis, a cache-sized row or tile at a time."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Level, Plan, numbers_after, output_shapes
from ..plan.levels import Job
from ..plan.tiling import fill_ends, tiling
from ..workers import in_parallel
from .compiled import FUSED_LEVELS, kernel
from .layout import flat, line_scratch, tables

_TILE_BYTES = 2**17
_NARROW = 16


def suits(shape: tuple[int, ...], dtype: np.dtype[Any], level: Level) -> bool:
    """Tell whether rows beat columns: the samples are narrow, or a whole row fits in cache."""
    p = level[0]
    width = numbers_after(shape, p.axis, dtype)
    return (
        len(level) == 1 and p.step == 2 and (width < _NARROW or width * shape[p.axis] * dtype.itemsize <= _TILE_BYTES)
    )


@lru_cache(maxsize=256)
def prepare(shapes: tuple[tuple[int, ...], ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job:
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

    spare = FUSED_LEVELS - len(plan)  # one tuple length, one compilation
    nbytes = math.prod(listed[0]) * dtype.itemsize

    def task(signal: Array, bands: tuple[Array, ...], start: int, stop: int) -> None:
        compiled(signal, bands, places, count, width, table, np.empty(scratch, real), start, stop)

    def job(inputs: Sequence[Array]) -> list[Array]:
        outputs = [np.empty(shape, dtype) for shape in results]
        if tiles:
            fill_ends(run, inputs, outputs, tiles, inverse)
        arrays = tuple(map(flat, (*outputs, *inputs) if inverse else (*inputs, *outputs)))
        bands = arrays[1:] + arrays[1:2] * spare
        if units == 1:
            task(arrays[0], bands, 0, 1)
        else:
            in_parallel(partial(task, arrays[0], bands), units, nbytes)
        return outputs

    return job


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run a plan of at most `FUSED_LEVELS` levels."""
    return prepare(tuple([x.shape for x in inputs]), inputs[0].dtype, plan, inverse)(inputs)
