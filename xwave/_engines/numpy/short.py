"""The NumPy engine's way with one short signal, where the number of NumPy calls is all that counts.

Each level gathers its windows by a ready-made index. A NaN would spread through a block, so it is looked
for first, and handed to the general code.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Pass, Plan
from ..plan.extension import extend
from ..plan.levels import Job
from . import BLOCK, banded, blocks_of, run

_LONGEST = 2**13


def _window_index(n: int, p: Pass, inverse: bool) -> Array | None:
    """Return the index of each sample in each window, if the boundary does no more than copy samples."""
    start, stride, span, blocks = blocks_of(p, inverse)
    stop = p.window(inverse)[1]
    if p.mode not in ("symmetric", "periodic", "periodization", "reflect", "constant") and (start < 0 or stop > n):
        return None
    at = np.add.outer(stride * np.arange(blocks), np.arange(span))
    return extend(np.arange(n), 0, p.mode, start, stop).take(at, mode="clip")


def prepare(shapes: tuple[tuple[int, ...], ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job | None:
    """Return a job, or None unless the input is one short real signal."""
    if len(shapes[0]) > 1 or shapes[-1][0] > _LONGEST or dtype.kind == "c" or plan[0][0].step == 1:
        return None
    sizes = [p.size for (p,) in plan]
    lengths = [shapes[0][0], *sizes[:-1]]
    indices: list[Array] = [_window_index(n, p, inverse) for n, (p,) in zip(lengths, plan, strict=True)]
    if any(index is None for index in indices):
        return None
    matrix = banded(plan[0][0].lo, plan[0][0].hi, dtype, inverse).T.copy()
    if inverse:
        return _short_synthesis(indices, lengths, matrix, plan)
    lo, hi = matrix[:, :BLOCK].copy(), matrix[:, BLOCK:].copy()

    def job(inputs: Sequence[Array]) -> Sequence[Array]:
        x, details = inputs[0], []
        if not math.isfinite(np.vdot(x, x)):
            return run(inputs, plan, False)
        for index, size in zip(indices, sizes, strict=True):
            windows = x.take(index)
            details.append(windows.dot(hi).ravel()[:size])
            x = windows.dot(lo).ravel()
        return [x[: sizes[-1]], *details]

    return job


def _short_synthesis(indices: Sequence[Array], lengths: Sequence[int], matrix: Array, plan: Plan) -> Job:
    """One buffer holds all the bands and then the latest approximation, so that one gather serves a level."""
    starts, skip = np.cumsum([lengths[0], *lengths]), plan[0][0].offset % 2
    end, size = int(starts[-1]), plan[-1][0].size
    *coarse, finest = [
        np.dstack([(i and end + skip) + index, starts[i] + index]).reshape(len(index), -1)
        for i, index in enumerate(indices)
    ]
    room = np.zeros(2 * BLOCK * max(map(len, indices)), matrix.dtype)

    def job(inputs: Sequence[Array]) -> Sequence[Array]:
        buffer = np.concatenate((*inputs, room))
        if not math.isfinite(np.vdot(buffer, buffer)):
            return run(inputs, plan, True)
        latest = buffer[end:].reshape(-1, 2 * BLOCK)
        for index in coarse:
            buffer.take(index).dot(matrix, latest[: len(index)])
        return [buffer.take(finest).dot(matrix).ravel()[skip : skip + size]]

    return job
