"""A full level of wavelet packets, with each group of rows going through all levels in cache."""

import math

import numpy as np

from ..._backends import Array
from ..plan import Plan, numbers_after
from ..workers import in_parallel
from .compiled import FUSED_LEVELS, kernel
from .layout import flat, line_scratch, tables

_GROUP_BYTES = 2**18


def split_all(x: Array, plan: Plan) -> Array | None:
    """Split both bands at every level of a plan for one axis. Return None if a row does not fit in cache.

    The packets are in natural order, on a new axis before the transformed one.
    """
    axis, real = plan[0][0].axis, np.finfo(x.dtype).dtype
    width, lengths = numbers_after(x.shape, axis, x.dtype), [x.shape[axis], *(p.size for (p,) in plan)]
    numbers = [n * width << level for level, n in enumerate(lengths)]  # in all packets of one row
    rows = _GROUP_BYTES // (numbers[0] * real.itemsize)
    if rows == 0:
        return None
    out = np.empty((*x.shape[:axis], 2 ** len(plan), lengths[-1], *x.shape[axis + 1 :]), x.dtype)
    source, target, compiled = flat(x), flat(out), kernel("rows", False, real)
    # To the kernel each packet is a row, whose two bands it writes side by side.
    steps = [
        (
            np.array([(0, n, 0), (0, 2 * p.size, 0), (p.size, 2 * p.size, 0)], np.int64) * width,
            tables(n, (p,), width, real, False),
        )
        for n, (p,) in zip(lengths, plan, strict=False)
    ]

    def task(start: int, stop: int) -> None:
        buffers = np.empty((2, min(rows, stop - start) * max(numbers[:-1])), real)
        scratch = np.empty(max(line_scratch(table[0], width) for _, table in steps), real)
        for first in range(start, stop, rows):
            packets, count = source[first * numbers[0] :], min(rows, stop - first)
            for level, (places, table) in enumerate(steps):
                into = target[first * numbers[-1] :] if level == len(steps) - 1 else buffers[level % 2]
                compiled(packets, (into,) * (FUSED_LEVELS + 1), places, 1, width, table, scratch, 0, count << level)
                packets = into

    in_parallel(task, math.prod(x.shape[:axis]), len(plan) * x.nbytes)
    return out
