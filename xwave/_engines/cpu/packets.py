"""Wavelet packets, with all levels of a row in cache."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.halves import is_half
from ..._operations import Job, Spec, real_type, specs_of, without
from ..._operations.packets import Packets, frequency_order
from ..._operations.plans import numbers_after
from .memory import empty, targets
from .programs import compiled

_LARGEST_ROW_BYTES = 2**21


def prepare_packets(op: Packets, x: Spec) -> Job | None:
    row_bytes = numbers_after(x.shape, op.axis - 1, x.dtype) * real_type(x.dtype).itemsize
    if row_bytes > _LARGEST_ROW_BYTES or len(op.plan[0]) > 1 or is_half(x.dtype):
        return None
    natural = compiled(without(x.shape, op.axis) if op.inverse else x.shape, x.dtype, op.plan, op.inverse, True)
    if not op.by_frequency:
        return natural
    order = frequency_order(len(op.plan))

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        if op.inverse:  # with its default mode, `take` would go through a buffer
            return natural([np.take(inputs[0], np.argsort(order), op.axis, empty(x.shape, x.dtype), "clip")], out)
        return [
            np.take(
                natural(inputs, None)[0],
                order,
                op.axis,
                (out or targets(op.results(*specs_of(inputs)), None))[0],
                "clip",
            )
        ]

    return job
