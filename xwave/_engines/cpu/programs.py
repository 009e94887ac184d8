"""Hand a plan to the compiled core."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._backends import Array
from ..._backends.arrays import NATIVE
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job
from ..._operations.plans import Pass, Plan, in_axis_order, output_shape
from ..._signals.boundary import edge_table
from . import _core
from .memory import is_bfloat, type_number

if TYPE_CHECKING:
    from ..shared.mosaic import Mosaic

_ALONE_BYTES = 3 * 2**17  # the core seldom shares less, and asking how many threads there are would show


def _described(p: Pass, n: int, inverse: bool) -> tuple[Any, ...]:
    folds = p.fold != "zero"
    if folds:  # the outputs outside the signal that the bands reach
        before, table = edge_table(p.fold, p.size, *p.reach(n))
    else:
        before, table = edge_table(p.mode, n, *((0, n) if p.mode == "zero" else p.window(inverse)))
    return p.offset if p.step == 2 else p.offset % n, p.size, p.dilation % n, folds, before, *table


def compiler(
    shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool, packets: bool = False, woven: bool = False
) -> tuple[Callable[[Iterable[Any]], Any], list[int]]:
    """Return what makes the core's program from two filters for each pass, in place of the plan's own.

    The core lists bands by rising axis, so also return the place of each in the plan's list.
    """
    levels, current = [], shape
    for level in plan:
        passes, order = in_axis_order(level)
        levels.append([_described(p, current[p.axis], inverse) for p in passes])
        current = output_shape(current, level)
    axes, number, rest = [p.axis for p in plan[0]], type_number(dtype), (passes[0].step == 2, inverse, packets, woven)

    def program(filters: Iterable[Any]) -> Any:
        by_axis = sorted([(axis, lo, hi) for axis, (lo, hi) in zip(axes, filters, strict=True)])
        return _core.compile(shape, number, by_axis, levels, *rest)

    return program, [0, *(level * (len(order) - 1) + band for level in range(len(plan)) for band in order[1:])]


@kept
def bound(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, *options: bool) -> tuple[Any, list[int]]:
    """Like `compiler`, for the program with the plan's filters."""
    program, places = compiler(shape, dtype, plan, *options)
    return program((p.lo, p.hi) for p in plan[0]), places


def run_on_mosaics(inputs: Sequence["Mosaic"], plan: Plan, inverse: bool) -> Sequence[Array] | None:
    """Run a plan on arrays that lie in pieces, or return None if they must be assembled first."""
    dtype = inputs[0].pieces[0][0].dtype
    fit = all(
        x.is_full and all(x.shape) and all(type(part) is np.ndarray and part.dtype == dtype for part, _ in x.pieces)
        for x in inputs
    )
    if not fit or dtype not in NATIVE or len(plan[0]) < 2:
        return None
    program, places = bound(inputs[0].shape, dtype, plan, inverse)
    return _core.run_on_pieces(program, [x.pieces for x in inputs]) if places == sorted(places) else None


@kept
def compiled(
    shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool, packets: bool = False, woven: bool = False
) -> Job:
    """Return the job that runs `plan` in one call of the core, given the shape of its first input.

    XLA can make that call without Python. For that the job has the attributes `program` and `places`, as from `bound`.
    `woven` bands, which must go by rising axis, are one array with their axis last.
    """
    program, places = bound(shape, dtype, plan, inverse, packets, woven)
    size = max(math.prod(shape), math.prod(output_shape(shape, plan[-1])))
    nbytes = size * dtype.itemsize * (1 if plan[0][0].step == 2 else len(plan))

    def threaded(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        return _core.run(program, threads_for(nbytes), inputs, out)

    run: Job = partial(_core.run, program, 1) if nbytes < _ALONE_BYTES else threaded

    def reordered(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        if inverse:
            return run([inputs[i] for i in places], out)
        bands = dict(zip(places, run(inputs, out and [out[i] for i in places]), strict=True))
        return [bands[i] for i in range(len(places))]

    job = run if places == sorted(places) else reordered

    def on_bits(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = job([x.view(np.uint16) for x in inputs], out and [y.view(np.uint16) for y in out])
        return out or [y.view(dtype) for y in results]

    if dtype in NATIVE and not woven:
        vars(job).update(program=program, places=places)
    return on_bits if is_bfloat(dtype) else job
