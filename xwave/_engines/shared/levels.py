"""Run a whole plan with an engine's code for a few levels, one level, or one axis."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ..._backends import Array
from ..._operations import Job, Operation
from ..._operations.plans import Level, Pass, Plan

# run(inputs, plan, inverse) maps [signal] to [approximation, *details in plan order], or back.
Run: TypeAlias = Callable[[Sequence[Array], Plan, bool], Sequence[Array]]
Split: TypeAlias = Callable[[Array, Pass], Sequence[Array]]
Merge: TypeAlias = Callable[[Array, Array, Pass], Array]


def delivered(results: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
    """Return `results`, or `out` after copying them there."""
    for target, result in zip(out or (), results, strict=False):
        if target is not result:
            target[...] = result
    return out or results


def as_job(function: Callable[..., Sequence[Array]], operation: Operation) -> Job:
    """Make a job of ``function(operation, *inputs)``."""

    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        return delivered(function(operation, *inputs), out)

    return job


def in_groups(run: Run, inputs: Sequence[Array], plan: Plan, inverse: bool, depth: int = 1) -> Sequence[Array]:
    """Apply `run` to at most `depth` levels at a time. The finest levels, with most of the data, stay together."""
    if len(plan) <= depth:
        return run(inputs, plan, inverse)
    x, *details = inputs
    if not inverse:
        for first in range(0, len(plan), depth):
            x, *bands = run([x], plan[first : first + depth], False)
            details += bands
        return [x, *details]
    count = 2 ** len(plan[0]) - 1
    for last in reversed(range(len(plan), 0, -depth)):
        first = max(last - depth, 0)
        (x,) = run([x, *details[first * count : last * count]], plan[first:last], True)
    return [x]


def split_axes(split: Split, x: Array, level: Level) -> list[Array]:
    bands = [x]
    for p in level:
        bands = [half for band in bands for half in split(band, p)]
    return bands


def merge_axes(merge: Merge, bands: Sequence[Array], level: Level) -> Array:
    for p in reversed(level):
        bands = [merge(lo, hi, p) for lo, hi in zip(bands[::2], bands[1::2], strict=True)]
    return bands[0]


def axis_by_axis(split: Split, merge: Merge, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run a plan one pass at a time."""

    def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
        return [merge_axes(merge, inputs, plan[0])] if inverse else split_axes(split, inputs[0], plan[0])

    return in_groups(run, inputs, plan, inverse)
