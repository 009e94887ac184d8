"""Wavelet packets, level by level."""

import numpy as np

from ..._backends import Array, namespace, take
from ..._checks import least_size
from ..._operations.filtering import Filtering
from ..._operations.packets import Packets, frequency_order
from ..._operations.plans import with_batch_axis

# Packets at least this large are transformed one by one, which saves copying them together at each level.
_WORTH_A_CALL = 2**16


def _separate_levels(x: Array, level: int) -> int:
    in_memory = isinstance(x, np.ndarray)
    return min(level, (least_size(x.shape) // _WORTH_A_CALL).bit_length()) if in_memory else 0


def _split(op: Packets, x: Array) -> Array:
    xp, axis, nodes, separate = namespace(x), op.axis, [x], _separate_levels(x, len(op.plan))
    for level in op.plan[:separate]:
        nodes = [band for node in nodes for band in Filtering((level,), False)(node)]
    y = xp.stack(nodes, axis=axis) if separate else xp.expand_dims(x, axis=axis)
    for j, level in enumerate(with_batch_axis(op.plan[separate:]), separate):
        pairs = xp.stack(Filtering((level,), False)(y), axis=axis + 1)
        y = xp.reshape(pairs, (*x.shape[:axis], 2 << j, *pairs.shape[axis + 2 :]))
    return y


def _merge(op: Packets, x: Array) -> Array:
    before, together = (slice(None),) * op.axis, len(op.plan) - _separate_levels(x, len(op.plan))
    for level in with_batch_axis(op.plan[:together]):
        (x,) = Filtering((level,), True)(*(x[(*before, slice(i, None, 2), ...)] for i in (0, 1)))
    nodes = [x[(*before, i, ...)] for i in range(x.shape[op.axis])]
    for level in op.plan[together:]:
        nodes = [Filtering((level,), True)(*pair)[0] for pair in zip(nodes[::2], nodes[1::2], strict=True)]
    return nodes[0]


def packets(op: Packets, x: Array) -> list[Array]:
    if not op.by_frequency:
        return [(_merge if op.inverse else _split)(op, x)]
    order = frequency_order(len(op.plan))
    return [_merge(op, take(x, np.argsort(order), op.axis)) if op.inverse else take(_split(op, x), order, op.axis)]
