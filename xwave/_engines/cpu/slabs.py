"""One level along any number of axes.

The outermost pass is split by output rows among the threads. Passes that one kernel cannot fuse meet in
a cache-sized slab of scratch, so no half-transformed array is ever stored.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ..._backends import Array
from ..plan import Level, Pass, Plan, in_axis_order, numbers_after, output_shape
from ..workers import in_parallel
from .compiled import kernel
from .layout import flat, line_scratch, on_huge_pages, tables, term_buffers

_SLAB_BYTES = 2**21

# step(inputs, outputs, start, stop) computes those rows of the outermost pass into flat `outputs`.
Step: TypeAlias = Callable[[Sequence[Array], Sequence[Array], int, int], None]


def _one_axis(shape: tuple[int, ...], dtype: np.dtype[Any], p: Pass, inverse: bool) -> Step:
    real, inner = np.finfo(dtype).dtype, numbers_after(shape, p.axis, dtype)
    compiled, table = (
        kernel("columns" if p.step == 2 else "circles", inverse, real),
        tables(shape[p.axis], (p,), 1, real, inverse),
    )

    def step(inputs: Sequence[Array], outputs: Sequence[Array], start: int, stop: int) -> None:
        arrays = (*outputs, *inputs) if inverse else (*inputs, *outputs)
        compiled(*arrays, inner, table, term_buffers(p, real), start, stop)

    return step


def _two_axes(shape: tuple[int, ...], dtype: np.dtype[Any], level: Level, inverse: bool) -> Step:
    p, q = level
    real, width = np.finfo(dtype).dtype, numbers_after(shape, q.axis, dtype)
    between = math.prod(shape[p.axis + 1 : q.axis])
    down, across = (tables(shape[p.axis], (p,), 1, real, inverse), tables(shape[q.axis], (q,), width, real, inverse))
    compiled, size = kernel("planes", inverse, real), line_scratch(across[0], width)

    def step(inputs: Sequence[Array], outputs: Sequence[Array], start: int, stop: int) -> None:
        (signal,), bands = (outputs, inputs) if inverse else (inputs, outputs)
        terms, scratch = term_buffers(p, real), np.empty(size, real)
        compiled(signal, tuple(bands), between, width, down, across, terms, scratch, start, stop)

    return step


def _many_axes(shape: tuple[int, ...], dtype: np.dtype[Any], level: Level, inverse: bool) -> Step:
    outer, inner = _one_axis(shape, dtype, level[0], inverse), _step(shape, dtype, level[1:], inverse)
    axis, real = level[0].axis, np.finfo(dtype).dtype
    row = numbers_after(shape, axis, dtype)
    out_row = numbers_after(output_shape(shape, level), axis, dtype)
    inner_units = math.prod(shape[axis + 1 : level[1].axis]) * level[1].size
    half = 2 ** (len(level) - 1)
    buffers = half if inverse else 2
    rows = max(_SLAB_BYTES // (buffers * row * real.itemsize), 2 if inverse else 1)

    def step(inputs: Sequence[Array], outputs: Sequence[Array], start: int, stop: int) -> None:
        slabs = list(np.empty((buffers, min(rows, stop - start) * row), real))
        for first in range(start, stop, rows):
            last = min(first + rows, stop)
            targets = [output[(first - start) * out_row :] for output in outputs]
            units = (last - first) * inner_units
            if inverse:
                for i, slab in enumerate(slabs):
                    outer(inputs[i::half], [slab], first, last)
                inner(slabs, targets, 0, units)
            else:
                outer(inputs, slabs, first, last)
                inner(slabs[:1], targets[:half], 0, units)
                inner(slabs[1:], targets[half:], 0, units)

    return step


@lru_cache(maxsize=256)
def _step(shape: tuple[int, ...], dtype: np.dtype[Any], level: Level, inverse: bool) -> Step:
    if len(level) == 1:
        return _one_axis(shape, dtype, level[0], inverse)
    return (_two_axes if len(level) == 2 and level[0].step == 2 else _many_axes)(shape, dtype, level, inverse)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run a plan of one level."""
    x = inputs[0]
    level, order = in_axis_order(plan[0])
    axis, shape = level[0].axis, output_shape(x.shape, level)
    empty = np.empty if level[0].step == 2 else on_huge_pages  # undecimated bands are mostly page faults
    outputs = [empty(shape, x.dtype) for _ in range(1 if inverse else len(order))]
    sources, targets = (
        [flat(arrays[i]) for i in order] if len(arrays) > 1 else [flat(arrays[0])] for arrays in (inputs, outputs)
    )
    step, row = _step(x.shape, x.dtype, level, inverse), numbers_after(shape, axis, x.dtype)

    def task(start: int, stop: int) -> None:
        step(sources, [target[start * row :] for target in targets], start, stop)

    in_parallel(task, math.prod(shape[: axis + 1]), len(outputs) * outputs[0].nbytes)
    return outputs
