"""Run a whole plan with an engine's code for a few levels, one level, or one axis."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from ..._backends import Array
from . import Level, Pass, Plan

# run(inputs, plan, inverse) maps [signal] to [approximation, *details in plan order], or back.
Run: TypeAlias = Callable[[Sequence[Array], Plan, bool], Sequence[Array]]
# A run with all but the inputs bound to it.
Job: TypeAlias = Callable[[Sequence[Array]], Sequence[Array]]
Split: TypeAlias = Callable[[Array, Pass], Sequence[Array]]
Merge: TypeAlias = Callable[[Array, Array, Pass], Array]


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
    for p in level:
        half = len(bands) // 2
        bands = [merge(bands[i], bands[half + i], p) for i in range(half)]
    return bands[0]


def axis_by_axis(split: Split, merge: Merge, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run a plan one pass at a time."""

    def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
        return [merge_axes(merge, inputs, plan[0])] if inverse else split_axes(split, inputs[0], plan[0])

    return in_groups(run, inputs, plan, inverse)
