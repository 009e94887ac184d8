"""Synchrosqueezing and coherence in the core."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec, real_type, specs_of
from ..._operations.timefreq import Coherence, Squeezing, faintest
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, empty, targets

# For single and double precision: the steps of a grid in a σ, and the reach of a Gaussian in its own σ.
_FINENESS = {True: (1.85, 5.6), False: (2.7, 8.3)}
_NARROWEST, _MARGIN, _HELD_BYTES = 2.2, 8, 2**22


def prepare_squeezing(op: Squeezing, spec: Spec, _: Spec) -> Job:
    order, borders = op.intervals()
    rows = np.r_[order, order[np.searchsorted(borders[1:-1], op.omega)]].tolist()

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets([spec], out)
        parts = tuple(contiguous(x).view(real_type(x.dtype)).reshape(-1, *x.shape[-2:], 2) for x in (*results, *inputs))
        _core.squeeze(parts, borders.tolist(), rows, op.weights, threads_for(results[0].nbytes))
        return delivered(results, out)

    return job


def _bell(sigma: float, single: bool) -> tuple[Array, int, int]:
    """Two Gaussians of σ/√2 make one of σ, and the first leaves so little detail that a coarse grid holds it."""
    steps, widths = _FINENESS[single]
    step, reach = max(int(sigma / steps), 1), math.ceil(widths * sigma / math.sqrt(2))
    bell = np.zeros(2 * (reach + _MARGIN) + 1)
    half = bell[reach + _MARGIN : -_MARGIN] = (
        np.exp(-((np.arange(reach + 1) / sigma) ** 2)) * (step / math.pi) ** 0.5 / sigma
    )
    bell[_MARGIN : reach + _MARGIN] = half[:0:-1]
    return bell, reach, step


@kept
def _bells(sigmas: tuple[float, ...], single: bool) -> list[tuple[Array, int, int]]:
    return [_bell(sigma, single) for sigma in sigmas]


def prepare_coherence(op: Coherence, spec: Spec, _: Spec) -> Job | None:
    n, count, items = spec.shape[-1], len(op.sigma), math.prod(spec.shape[:-1])
    if real_type(spec.dtype) != np.float64 or min(op.sigma) < _NARROWEST or max(op.sigma) > n:
        return None
    # The rows of both signals would take 2 or 4 times the memory of the result, so they come in groups.
    groups = min(-(-32 * items * count * n // _HELD_BYTES), count, 4 if op.single else 2)
    ends = [count * i // groups for i in range(groups + 1)]

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(op.results(*specs_of(inputs)), out)
        result, threads = (results[0].reshape(items, 2, count, n),), threads_for(results[0].nbytes)
        bells = _bells(op.sigma, op.single)
        grids = [
            (bell, empty((items, -(-(n + 2 * reach) // step), 4), np.dtype(float)), step) for bell, reach, step in bells
        ]
        for _, powers, _ in grids:
            powers.fill(0)  # pages that are read before they are written would fault twice
        room = empty((2, items * -(-count // groups) * n), np.dtype(complex))
        for start, stop in itertools.pairwise(ends):
            rows = tuple(y[: items * (stop - start) * n].reshape(items, -1, n) for y in room)
            for x, y in zip(inputs, rows, strict=True):
                op.rows(start, stop)(x.reshape(items, n), out=[y])
            _core.onto_grids(result, start, rows, grids[start:stop], threads)
        loudest = np.array([[powers[..., i].max(axis=1) / step**0.5 for i in (0, 1)] for _, powers, step in grids])
        floors = faintest(np.einsum("rs,spi->irp", op.box(), loudest, order="C"), float(np.finfo(float).eps))
        _core.coherence_of_grids(result, grids, op.box(), floors, threads)
        return delivered(results, out)

    return job
