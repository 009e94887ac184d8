"""Hand a plan to the compiled core."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Pass, Plan, in_axis_order, output_shape
from ..plan.boundary import edge_table
from ..plan.levels import Job
from ..plan.mosaic import Mosaic
from ..workers import SMALL_BYTES, worker_count
from . import _core


def empty(shape: Sequence[int], dtype: np.dtype[Any]) -> Array:
    """Return an array for the core to write to."""
    return _core.empty(shape, dtype.num)


def _described(p: Pass, n: int, inverse: bool) -> tuple[Any, ...]:
    folds = p.fold != "zero"
    if folds:  # the outputs outside the signal that the bands reach
        before, table = edge_table(p.fold, p.size, *p.reach(n))
    else:
        before, table = edge_table(p.mode, n, *((0, n) if p.mode == "zero" else p.window(inverse)))
    return p.offset if p.step == 2 else p.offset % n, p.size, p.dilation % n, folds, before, *table


@lru_cache(maxsize=512)
def _bound(
    shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool, packets: bool
) -> tuple[Any, list[int]]:
    """Return the core's program. It lists bands by rising axis, so also return the place of each in the plan's list."""
    levels, current = [], shape
    for level in plan:
        passes, order = in_axis_order(level)
        levels.append([_described(p, current[p.axis], inverse) for p in passes])
        current = output_shape(current, level)
    filters = [(p.axis, p.lo, p.hi) for p in passes]
    program = _core.compile(shape, dtype.num, filters, levels, passes[0].step == 2, inverse, packets)
    return program, [0, *(level * (len(order) - 1) + band for level in range(len(plan)) for band in order[1:])]


def offer_to_xla(key: int, shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> list[int]:
    """Let XLA run `plan` under `key`. Return the places of the bands, in the order that its call must have them."""
    program, places = _bound(shape, dtype, plan, inverse, False)
    _core.offer(key, program)
    return places


def run_on_mosaics(inputs: Sequence[Mosaic], plan: Plan, inverse: bool) -> Sequence[Array] | None:
    """Run a plan on full mosaics, without assembling them. Return None if it does not allow that."""
    program, places = _bound(inputs[0].shape, inputs[0].pieces[0][0].dtype, plan, inverse, False)
    return _core.run_on_pieces(program, [x.pieces for x in inputs]) if places == sorted(places) else None


@lru_cache(maxsize=512)
def compiled(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool, packets: bool = False) -> Job:
    """Return the job that runs `plan` in one call of the core, given the shape of its first input."""
    program, places = _bound(shape, dtype, plan, inverse, packets)
    size = max(math.prod(shape), math.prod(output_shape(shape, plan[-1])))
    nbytes = size * dtype.itemsize * (1 if plan[0][0].step == 2 else len(plan))

    def threaded(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        return _core.run(program, worker_count(), inputs, out)

    job: Job = partial(_core.run, program, 1) if nbytes < SMALL_BYTES else threaded
    if places == sorted(places):
        return job

    def reordered(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        if inverse:
            return job([inputs[i] for i in places], out)
        bands = dict(zip(places, job(inputs, out and [out[i] for i in places]), strict=True))
        return [bands[i] for i in range(len(places))]

    return reordered
