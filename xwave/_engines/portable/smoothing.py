"""The à trous transform, by sums of slices."""

import operator
from functools import reduce

from ..._backends import Array, along
from ..._operations.smoothing import Smoothing
from ..._signals.extension import extend


def smoothing(op: Smoothing, x: Array) -> list[Array]:
    y = x
    for axis in (axis % x.ndim for axis in op.axes):
        long = extend(y, axis, op.mode, -op.reach, (n := int(x.shape[axis])) + op.reach)
        starts = range(2 * op.reach, -1, -op.dilation)
        y = reduce(operator.add, (tap * long[along(axis, i, i + n)] for tap, i in zip(op.taps, starts, strict=True)))
    return [y, x - y]
