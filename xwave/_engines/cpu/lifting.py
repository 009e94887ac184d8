"""Lifting in the core: rows and planes through all their steps at once, and anything else an axis at a time."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec, resized
from ..._operations.lifting import Lifting, Scheme
from ..shared.levels import as_job, delivered
from ..shared.lifting import lift_by_axis
from . import _core
from .memory import contiguous, empty, targets


def _lift(arrays: Sequence[Array], axis: int, scheme: Scheme, inverse: bool) -> None:
    if arrays[0].size:
        outer, number = math.prod(arrays[0].shape[:axis]), arrays[0].real.dtype
        signal, even, odd = (contiguous(x).reshape(outer, x.shape[axis], -1).view(number) for x in arrays)
        ends, threads = scheme.ends(inverse), threads_for(signal.nbytes)
        _core.lift(signal, even, odd, scheme.steps, scheme.gains, ends, scheme.mirrored, inverse, threads)


def _blank(like: Array, axis: int, n: int) -> Array:
    return empty(resized(like.shape, [axis], [n]), like.dtype)


def _split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    halves = [_blank(x, axis, (x.shape[axis] + 1 - half) // 2) for half in (0, 1)]
    _lift([x, *halves], axis, scheme, False)
    return halves


def _merge(even: Array, odd: Array, axis: int, scheme: Scheme) -> Array:
    x = _blank(even, axis, even.shape[axis] + odd.shape[axis])
    _lift([x, even, odd], axis, scheme, True)
    return x


def _ladder(scheme: Scheme, inverse: bool) -> tuple[Any, ...] | None:
    """Return the steps as src/kernels/ladder.hpp takes them, with the gains last in both directions; or None."""
    steps, gains = scheme.steps[:: 1 - 2 * inverse], scheme.gains
    if len(steps) not in (2, 4) or any(len(step.weights) != 2 for step in steps):
        return None
    if not inverse:
        return steps[0].target, [step.weights[0] for step in steps], gains
    weights = [-step.weights[0] * gains[step.target] / gains[1 - step.target] for step in steps]
    return steps[0].target, weights, (1 / gains[0], 1 / gains[1])


@kept
def _on_ladders(op: Lifting, signal: Spec) -> Job | None:
    work = sorted(range(len(op.axes)), key=op.axes.__getitem__)
    ladders, shapes = [_ladder(op.schemes[i], op.inverse) for i in work], op.level_shapes(signal.shape)
    if sorted(op.axes) not in ([-1], [-2, -1]) or signal.dtype.kind != "f" or None in ladders or 0 in shapes[-1][-1]:
        return None
    made = [signal] if op.inverse else op.results(signal)
    down, along = ladders[0] if len(work) == 2 else None, ladders[-1] or ()
    count, items = 2 ** len(work) - 1, math.prod(signal.shape[: -len(work)])
    # The core lists a level's bands by the parities of their rows and columns.
    order = [
        sum((parity ^ op.schemes[i].low) << (len(work) - 1 - i) for i, parity in zip(work, parities, strict=True))
        for parities in itertools.product((0, 1), repeat=len(work))
    ]

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results, given = targets(made, out), list(map(contiguous, inputs))
        (x,), (approximation, *details) = (results, given) if op.inverse else (given, results)
        lows, levels = [x, *(empty(level[0], x.dtype) for level in shapes[:-1]), approximation], []
        for j in range(op.levels):
            bands = [lows[j + 1], *details[len(details) - (j + 1) * count :][:count]]
            levels.append(tuple(y.reshape(items, -1, y.shape[-1]) for y in (lows[j], *(bands[i] for i in order))))
        ends, threads = op.schemes[0].ends(op.inverse), threads_for(x.nbytes)
        _core.climb(tuple(levels[:: 1 - 2 * op.inverse]), x.dtype.num, down, along, ends, op.inverse, threads)
        return delivered(results, out)

    return job


def prepare_lifting(op: Lifting, *inputs: Spec) -> Job:
    signal = op.results(*inputs)[0] if op.inverse else Spec(inputs[0].shape, inputs[0].dtype)
    return _on_ladders(op, signal) or as_job(lambda op, *arrays: lift_by_axis(_split, _merge, op, arrays), op)
