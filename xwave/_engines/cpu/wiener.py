"""The two steps of the method "wiener" in the core, their gradients, and signals in stretches that stay in cache."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel, set_workers, threads_for
from ..._operations import Job, Spec
from ..._operations.derivatives import Gradient
from ..._operations.wiener import HaarWiener, TreeShrink, Wiener
from ..portable import wiener as portable
from ..shared.levels import as_job, delivered
from . import _core
from .memory import contiguous, empty, targets

_STRETCH = 2**15


def _shrink_trees(op: TreeShrink, arrays: Sequence[Array], pulls: bool) -> None:
    planes = tuple(contiguous(x).reshape(-1, *x.shape[-2:]) for x in arrays)
    _core.shrink_trees(planes, op.shift, op.floor, op.kinship, op.knee, pulls, threads_for(4 * arrays[0].nbytes))


def prepare_tree_shrink(op: TreeShrink, *specs: Spec) -> Job:
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        _shrink_trees(op, [*(results := targets(specs[:4], out)), *inputs], False)
        return delivered(results, out)

    return job


def _gradient_job(op: Gradient, specs: Sequence[Spec], write: Callable[..., None]) -> Job:
    """Make a job of ``write(gradients, inputs)``, which makes all of them."""

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        write(results := targets(specs[: op.count], out if len(op.wanted) == op.count else None), inputs)
        return delivered([results[i] for i in op.wanted], out)

    return job


def prepare_tree_shrink_gradient(op: Gradient, *specs: Spec) -> Job:
    def write(results: Sequence[Array], inputs: Sequence[Array]) -> None:
        _shrink_trees(op.of, [*results[:4], *inputs[:4], *inputs[-4:], *inputs[4:-4], *results[4:]], True)

    return _gradient_job(op, specs, write)


def _weigh(op: HaarWiener, *arrays: Array) -> None:
    count, x = len(op.axes), arrays[0]
    shape = (-1, x.shape[-count], *[1] * (3 - count), *x.shape[1 - count :])
    levels = [op.levels[0], *[0] * (3 - count), *op.levels[1:]]
    volumes = tuple(contiguous(y).reshape(shape) for y in arrays)
    _core.haar_wiener(volumes, levels, op.knee, op.doubt, op.share, threads_for(x.nbytes))


def prepare_haar_wiener(op: HaarWiener, x: Spec, _: Spec) -> Job:
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        _weigh(op, *(results := targets([x], out)), *inputs)
        return delivered(results, out)

    return job


def prepare_haar_wiener_gradient(op: Gradient, *specs: Spec) -> Job:
    return _gradient_job(op, specs, lambda results, inputs: _weigh(op.of, results[0], *inputs, results[1]))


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
