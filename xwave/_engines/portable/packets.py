"""Wavelet packets, level by level. Each level writes its bands where the next one reads them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._backends import Array, namespace, take
from ..._operations import Job, Spec
from ..._operations.packets import Packets, frequency_order
from ..._operations.plans import with_batch_axis
from ..._operations.stacking import Stacking
from ..shared.levels import delivered


def _job(op: Packets, inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
    (x,), axis, count = inputs, op.axis, 2 ** len(op.plan[0])
    xp, order = namespace(x), frequency_order(len(op.plan), len(op.plan[0])) if op.by_frequency else None

    def with_nodes(y: Array, axes: int, *lengths: int) -> Array:
        """Replace so many axes of nodes by others."""
        return xp.reshape(y, (*y.shape[:axis], *lengths, *y.shape[axis + axes :]))

    if op.inverse and op.by_frequency:
        x = take(x, np.argsort(np.asarray(order)), axis)
    x = x if op.inverse else with_nodes(x, 0, 1)
    in_place = out and out[0].flags.c_contiguous and (op.inverse or not op.by_frequency)
    for j, level in enumerate(with_batch_axis(op.plan), 1):
        step = Stacking((level,), op.inverse, axis + 1, tuple(range(count)))
        parents = count ** (len(op.plan) - j if op.inverse else j - 1)
        x = with_nodes(x, 1, parents, count) if op.inverse else x
        if out and in_place and j == len(op.plan):
            step(x, out=[with_nodes(out[0], 0, 1) if op.inverse else with_nodes(out[0], 1, parents, count)])
            return out
        x = step(x)[0] if op.inverse else with_nodes(step(x)[0], 2, parents * count)
    return delivered([with_nodes(x, 1) if op.inverse else take(x, order, axis) if op.by_frequency else x], out)


def prepare_packets(op: Packets, *_: Spec) -> Job:
    return partial(_job, op)
