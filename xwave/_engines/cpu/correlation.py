"""The gradient of a pass for its taps, by dot products on stretches of the batch that stay in cache."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel
from ..._operations.plans import Pass
from ..._signals.extension import extend
from .memory import contiguous

_STRETCH_BYTES = 2**19


def correlations(signal: Array, bands: Sequence[Array], p: Pass) -> Array:
    """Return the derivative of ⟨bands, analysis of signal⟩ for the taps of the analysis `p`, of shape (2, F)."""
    outer, inner = math.prod(signal.shape[: p.axis]), math.prod(signal.shape[p.axis + 1 :])
    x, (lo, hi) = contiguous(signal).reshape(outer, -1, inner), (contiguous(y).reshape(outer, -1) for y in bands)
    n, together = x.shape[1], max(_STRETCH_BYTES // x[0].nbytes, 1)
    starts = [p.offset - p.dilation * j for j in range(p.length)]
    starts = [(start + n // 2) % n - n // 2 for start in starts] if p.step == 1 else starts
    first, sums = min(starts), np.empty((-(-outer // together), 2, p.length))

    @np.errstate(all="ignore")
    def task(begin: int, end: int) -> None:
        for i in range(begin, end):
            some = slice(i * together, (i + 1) * together)
            window = extend(x[some], 1, p.mode, first, max(starts) + p.step * (p.size - 1) + 1)
            phases = [np.ascontiguousarray(window[:, r :: p.step]).reshape(len(window), -1) for r in range(p.step)]
            for j, (at, r) in enumerate(divmod(start - first, p.step) for start in starts):
                shifted = phases[r][:, at * inner : (at + p.size) * inner]
                sums[i, :, j] = [np.vecdot(shifted, band[some]).sum(dtype=float) for band in (lo, hi)]

    in_parallel(task, len(sums), x.nbytes)
    return sums.sum(axis=0).astype(x.dtype)
