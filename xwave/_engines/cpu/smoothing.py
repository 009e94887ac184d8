"""The à trous transform in the core, up to three axes at a time."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec
from ..._operations.plans import numbers_after
from ..._operations.smoothing import Smoothing
from ..._signals.boundary import terms
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets

_LARGEST_PLANE = 2**22  # bytes that a thread holds


def _outside(op: Smoothing, n: int) -> tuple[Array, Array]:
    """Return the samples and the weights that make each position before a line, and then each after it."""
    sides = terms(op.mode, n, -op.reach, 0), terms(op.mode, n, n, n + op.reach)
    width = max(side.index.shape[1] for side in sides)
    index, weight = (
        np.concatenate([np.pad(x, [(0, 0), (0, width - x.shape[1])]) for x in each])
        for each in zip(*sides, strict=True)
    )
    return index.astype(np.int64, "C"), weight.astype(float, "C")


@kept
def _steps(op: Smoothing, spec: Spec) -> list[tuple[tuple[int, ...], tuple[Any, ...]]]:
    """Return the shape that the core sees in each sweep, but its last length, and the tables of three of its axes."""
    shape, steps = spec.shape, list[Any]()
    axes = sorted(axis % len(shape) for axis in op.axes)
    tables = {axis: _outside(op, shape[axis]) for axis in axes}
    if len(axes) == 1:
        return [((1, 1, 1, math.prod(shape[: axes[0]]), shape[axes[0]]), (None, None, *tables.values()))]
    while len(axes) > 1:
        inner, outer = axes.pop(), axes.pop()
        image = shape[outer], math.prod(shape[outer + 1 : inner]), shape[inner]
        small = math.prod(shape[outer:]) * spec.dtype.itemsize <= _LARGEST_PLANE
        planes = tables[axes.pop()] if small and outer - 1 in axes else None
        batch = (math.prod(shape[: outer - 1]), shape[outer - 1]) if planes else (math.prod(shape[:outer]), 1)
        steps.append(((*batch, *image), (planes, tables[outer], tables[inner])))
    for axis in axes:
        form = math.prod(shape[:axis]), 1, shape[axis], 1, numbers_after(shape, axis, spec.dtype)
        steps.append((form, (None, tables[axis], None)))
    return steps[::-1]


def prepare_smoothing(op: Smoothing, given: Spec) -> Job:
    spec, taps = Spec(given.shape, given.dtype), op.taps[::-1]
    (*earlier, last), nbytes = _steps(op, spec), math.prod(spec.shape) * spec.dtype.itemsize
    room = partial(_core.empty, spec.shape, spec.dtype.num)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        x = signal = contiguous(inputs[0])
        for step in earlier:
            _core.smooth((y := room(), x), *step, taps, op.dilation, threads_for(nbytes))
            x = y
        y, rest = results = targets([spec] * 2, out) if out else [room(), room()]
        _core.smooth((y, x, signal, rest), *last, taps, op.dilation, threads_for(nbytes))
        return delivered(results, out)

    return job
