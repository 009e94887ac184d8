"""Resampling by sums of slices, and M-band banks by products of small matrices."""

import numpy as np

from ..._backends import Array, moved_axis, namespace
from ..._operations.resampling import Bands, Resampling
from ..._signals.sums import resampled
from . import polyphase


def resampling(op: Resampling, h: Array, x: Array) -> list[Array]:
    taps = h.tolist() if isinstance(h, np.ndarray) else [h[j] for j in range(h.shape[0])]
    return [resampled(taps[:: 1 - 2 * op.flipped], x, op.axis % x.ndim, op.up, op.down, op.offset, op.size)]


def bands(op: Bands, filters: Array, x: Array) -> list[Array]:
    filters, x = namespace(x).astype(filters, x.dtype, copy=False), moved_axis(x, op.axis, -1)
    if op.flipped:
        return [moved_axis(polyphase.synthesize(moved_axis(x, op.axis - 1, -2), filters)[..., : op.size], -1, op.axis)]
    return [moved_axis(moved_axis(polyphase.analyze(x, filters), -2, op.axis - 1), -1, op.axis)]
