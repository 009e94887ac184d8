"""The gradient of a level for its taps."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel, threads_for
from ..._operations import Spec, without
from ..._operations.filtering import select
from ..._operations.learning import Learned, as_analysis, signal_and_bands
from ..._operations.plans import Pass
from . import _core
from .programs import compiler

_STRETCH_BYTES = 2**19


def _undecimated(x: Array, bands: Sequence[Array], p: Pass) -> Array:
    """Return the derivative of ⟨bands, pass of x⟩ for its taps, by dot products on stretches that stay in cache."""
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


def prepare_taps_gradient(op: Learned, specs: Sequence[Spec]) -> Callable[..., list[Array]]:
    """Return a function from the taps, and the other inputs and the cotangents, to the gradients for the taps.

    For a decimated level, it can also write those for the other inputs to a list of the signal or of each band.
    """
    signal, like, analysis, adjoint = as_analysis(
        op.of, specs, lambda x, axis, _: Spec(without(x.shape, axis), x.dtype)
    )
    way = -1 if op.of.inverse != op.flipped else 1  # from the taps to the filters of the analysis
    forward, places = compiler(signal.shape, signal.dtype, (analysis,), False)
    back, _ = compiler(like[0].shape, signal.dtype, (adjoint,), True)
    starts = [sum(2 * q.length for q in analysis if q.axis < p.axis) for p in analysis]

    def gradients(taps: Sequence[Array], arrays: Sequence[Array], out: Sequence[Array] = ()) -> list[Array]:
        x, bands = signal_and_bands(op.of, arrays, select)
        if analysis[0].step == 1:
            return [np.array(_undecimated(x, bands, *analysis)[:, ::way], x.dtype, order="C")]
        programs = forward([y[:, ::way].tolist() for y in taps]), back([y[:, ::-way].tolist() for y in taps])
        out = [out[i] for i in places] if len(out) > 1 else out
        sums = _core.correlate(*programs, threads_for(x.nbytes), [x, *[bands[i] for i in places]], out)
        return [
            sums[i : i + y.size].reshape(2, -1)[:, ::-way].astype(x.dtype, "C")
            for i, y in zip(starts, taps, strict=True)
        ]

    return gradients
