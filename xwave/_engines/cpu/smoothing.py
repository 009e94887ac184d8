"""The à trous transform in the core, up to three axes at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec, real_type
from ..._operations.smoothing import Smoothing
from ..._signals.boundary import terms
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, empty, targets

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
    """Return the shape that the core sees in each sweep, and the tables of its planes, rows and samples."""
    shape, steps = spec.shape, list[Any]()
    axes = sorted(axis % len(shape) for axis in op.axes)
    tables = {axis: _outside(op, shape[axis]) for axis in axes}
    if len(axes) == 1:
        return [((1, 1, 1, math.prod(shape[: axes[0]]), shape[axes[0]], -1), (None, None, *tables.values()))]
    while len(axes) > 1:
        inner, outer = axes.pop(), axes.pop()
        form = shape[outer], math.prod(shape[outer + 1 : inner]), shape[inner], -1
        small = math.prod(shape[outer:]) * spec.dtype.itemsize <= _LARGEST_PLANE
        planes = tables[axes.pop()] if small and outer - 1 in axes else None
        batch = (math.prod(shape[: outer - 1]), shape[outer - 1]) if planes else (math.prod(shape[:outer]), 1)
        steps.append(((*batch, *form), (planes, tables[outer], tables[inner])))
    steps += [((math.prod(shape[:axis]), 1, shape[axis], 1, -1, 1), (None, tables[axis], None)) for axis in axes]
    return steps[::-1]


def prepare_smoothing(op: Smoothing, given: Spec) -> Job:
    spec, taps = Spec(given.shape, given.dtype), op.taps[::-1]
    steps, real = _steps(op, spec), real_type(spec.dtype)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets([spec] * 2, out)
        x = signal = contiguous(inputs[0])
        for k, (form, tables) in enumerate(steps, 1):
            arrays = (results[0], x, signal, results[1]) if k == len(steps) else (empty(*spec), x)
            reals = arrays if x.dtype == real else [y.reshape(-1).view(real) for y in arrays]
            _core.smooth(tuple([y.reshape(form) for y in reals]), taps, op.dilation, tables, threads_for(x.nbytes))
            x = arrays[0]
        return delivered(results, out)

    return job
