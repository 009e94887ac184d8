"""The gradient of a level for its taps."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel, threads_for
from ..._operations.filtering import select
from ..._operations.learning import Learned, as_analysis
from ..._operations.plans import Level, Pass
from . import _core
from .programs import bound

_STRETCH_BYTES = 2**19


def _decimated(x: Array, bands: Sequence[Array], analysis: Level, adjoint: Level) -> list[Array]:
    """Return for each pass the derivative of ⟨bands, analysis of x⟩ for its taps, of shape (2, F)."""
    program, places = bound(x.shape, x.dtype, (analysis,), False)
    other, _ = bound(bands[0].shape, x.dtype, (adjoint,), True)
    sums = _core.correlate(program, other, threads_for(x.nbytes), [x, *(bands[i] for i in places)])
    starts = (sum(2 * q.length for q in analysis if q.axis < p.axis) for p in analysis)
    return [sums[i : i + 2 * p.length].reshape(2, -1)[:, ::-1] for i, p in zip(starts, analysis, strict=True)]


def _undecimated(x: Array, bands: Sequence[Array], p: Pass) -> Array:
    """The same for one pass, by dot products on stretches of the batch that stay in cache."""
    n = x[(0,) * p.axis].size
    x, *bands = (y.reshape(-1, n) for y in (x, *bands))
    together = max(_STRETCH_BYTES // x[0].nbytes, 1)
    sums = np.empty((-(-len(x) // together), p.length, 2))
    starts = [(p.offset - p.dilation * j) % p.size * (n // p.size) for j in range(p.length)]

    @np.errstate(all="ignore")
    def task(begin: int, end: int) -> None:
        for k in range(begin, end):
            rows = slice(k * together, (k + 1) * together)
            twice = np.concatenate([x[rows]] * 2, 1)
            sums[k] = [[np.vecdot(twice[:, i : i + n], y[rows]).sum(dtype=float) for y in bands] for i in starts]

    in_parallel(task, len(sums), x.nbytes)
    return sums.sum(axis=0).T


def taps_gradient(op: Learned, taps: Sequence[Array], arrays: Sequence[Array], wanted: Sequence[int]) -> list[Array]:
    """`arrays` are the other inputs, and the cotangents."""
    x, bands, analysis, adjoint = as_analysis(op.with_host_taps(taps), arrays, select)
    sums = _decimated(x, bands, analysis, adjoint) if analysis[0].step == 2 else [_undecimated(x, bands, *analysis)]
    way = -1 if op.of.inverse != op.flipped else 1
    return [np.array(sums[i][:, ::way], x.dtype, order="C") for i in wanted]
