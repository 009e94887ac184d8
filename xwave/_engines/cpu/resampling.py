"""Resampling and M-band banks, by one polyphase kernel."""

import math
from collections.abc import Sequence

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec, specs_of
from ..._operations.resampling import Bands, Resampling
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets

_LARGEST_FACTOR = 2**16


def prepare_resampling(op: Resampling, h: Spec, x: Spec) -> Job | None:
    if max(op.up, op.down) > _LARGEST_FACTOR:
        return None
    count, n = math.prod(h.shape[:-1]), x.shape[op.axis]
    ins, outs = (count, 1) if op.flipped else (1, count)
    outer = math.prod(x.shape[: op.axis]) // ins

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        taps, (y,) = (
            contiguous(inputs[0][..., :: 1 - 2 * op.flipped]).reshape(outs, ins, -1),
            targets(op.results(*specs_of(inputs)), out),
        )
        source = contiguous(inputs[1]).reshape(outer, ins, n, -1).view(h.dtype)
        target = y.reshape(outer, outs, op.size, -1).view(h.dtype)
        _core.resample(source, target, taps, op.up, op.down, op.offset, op.wrap(n), threads_for(y.nbytes))
        return delivered([y], out)

    return job


def prepare_bands(op: Bands, h: Spec, x: Spec) -> Job | None:
    return prepare_resampling(op, h, x)
