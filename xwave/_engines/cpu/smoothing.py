"""The à trous transform in the core, two axes at a time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec, real_type
from ..._operations.smoothing import Smoothing
from ..._signals.boundary import terms
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, empty, targets


def _outside(op: Smoothing, n: int) -> tuple[Array, Array]:
    """Return the samples and the weights that make each position before a line, and then each after it."""
    sides = terms(op.mode, n, -op.reach, 0), terms(op.mode, n, n, n + op.reach)
    width = max(side.index.shape[1] for side in sides)
    index, weight = (
        np.concatenate([np.pad(x, [(0, 0), (0, width - x.shape[1])]) for x in each])
        for each in zip(*sides, strict=True)
    )
    return index.astype(np.int64, "C"), weight.astype(float, "C")


def prepare_smoothing(op: Smoothing, spec: Spec) -> Job:
    axes, real, shape = sorted(axis % len(spec.shape) for axis in op.axes), real_type(spec.dtype), spec.shape
    steps: list[Any] = []
    if len(axes) % 2:
        axis = axes.pop(0)
        items, n, table = math.prod(shape[:axis]), shape[axis], _outside(op, shape[axis])
        steps.append(((items, n, 1, -1, 1), (table, None)) if axes else ((items, 1, 1, n, -1), (None, table)))
    for outer, inner in zip(axes[::2], axes[1::2], strict=True):
        form = math.prod(shape[:outer]), shape[outer], math.prod(shape[outer + 1 : inner]), shape[inner], -1
        steps.append((form, (_outside(op, shape[outer]), _outside(op, shape[inner]))))

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets([spec] * 2, out)
        x = given = contiguous(inputs[0])
        for k, (form, (across, along)) in enumerate(steps, 1):
            arrays = (results[0], x, given, results[1]) if k == len(steps) else (empty(shape, spec.dtype), x)
            views = tuple(y.reshape(-1).view(real).reshape(form) for y in arrays)
            _core.smooth(views, op.taps[::-1], op.dilation, across, along, threads_for(x.nbytes))
            x = arrays[0]
        return delivered(results, out)

    return job
