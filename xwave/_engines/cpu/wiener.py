"""The two steps of the method "wiener" in the core, and its signals in stretches that stay in cache."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel, set_workers, threads_for
from ..._operations import Job, Spec
from ..._operations.wiener import HaarWiener, TreeShrink, Wiener
from ..portable import wiener as portable
from ..shared.levels import as_job, delivered
from . import _core
from .memory import contiguous, empty, targets

_STRETCH = 2**15


def prepare_tree_shrink(op: TreeShrink, *specs: Spec) -> Job:
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(specs[:4], out)
        planes = tuple(contiguous(x).reshape(-1, *x.shape[-2:]) for x in (*results, *inputs))
        _core.shrink_trees(planes, op.shift, op.floor, op.kinship, op.knee, threads_for(4 * inputs[0].nbytes))
        return delivered(results, out)

    return job


def prepare_haar_wiener(op: HaarWiener, x: Spec, _: Spec) -> Job:
    count = len(op.axes)
    shape, levels = (-1, x.shape[-count], *[1] * (3 - count), *x.shape[1 - count :]), list(op.levels)
    levels[1:1] = [0] * (3 - count)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets([x], out)
        arrays = tuple(contiguous(y).reshape(shape) for y in (*results, *inputs))
        _core.haar_wiener(arrays, levels, op.knee, op.doubt, op.share, threads_for(inputs[0].nbytes))
        return delivered(results, out)

    return job


def _in_stretches(op: Wiener, x: Array, sigma: Array) -> list[Array]:
    n, ((reach, _),) = x.shape[-1], op.reaches()
    rows, sigma = x.reshape(-1, n), np.broadcast_to(sigma, (*x.shape[:-1], 1)).reshape(-1, 1)
    y, length = empty(rows.shape, x.dtype), max(_STRETCH, 8 * reach)
    together, pieces = max(length // (2 * n), 1), math.ceil(n / length)

    @np.errstate(all="ignore")
    def task(begin: int, end: int) -> None:
        for group, piece in (divmod(i, pieces) for i in range(begin, end)):
            some, start, stop = slice(group * together, (group + 1) * together), piece * length, (piece + 1) * length
            first = max(start - reach, 0)
            with set_workers(1):
                (window,) = portable.wiener(op, rows[some, first : stop + reach], sigma[some])
            y[some, start:stop] = window[:, start - first : stop - first]

    in_parallel(task, math.ceil(len(rows) / together) * pieces, x.nbytes)
    return [y.reshape(x.shape)]


def _along_any_axis(op: Wiener, x: Array, sigma: Array) -> list[Array]:
    (y,) = _in_stretches(Wiener((-1,), op.banks, op.levels), *(np.moveaxis(z, op.axes[0], -1) for z in (x, sigma)))
    return [np.ascontiguousarray(np.moveaxis(y, -1, op.axes[0]))]


def prepare_wiener(op: Wiener, *_: Spec) -> Job | None:
    return as_job(_along_any_axis, op) if len(op.axes) == 1 else None
