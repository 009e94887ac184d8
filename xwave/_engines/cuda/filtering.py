"""Choose the launches for a plan."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._operations import Job, Spec, resized
from ..._operations.derivatives import Gradient
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.learning import Learned
from ..._operations.plans import Level, Pass, Plan, other_order
from . import generic, haar, learning, rows, sliding
from .buffers import Buffer, signal_and_bands
from .programs import listing, sum_type


def _without_needless_fold(p: Pass, n: int) -> Pass:
    """Folding around a circle of twice the bands' length is periodic synthesis."""
    if p.fold == "zero":
        return p
    start, stop = p.reach(n)
    if start >= 0 and stop <= p.size:
        return p._replace(fold="zero")
    return p._replace(mode="periodic", fold="zero") if "periodi" in p.fold and p.size == 2 * n else p


def _outermost_first(level: Level, bands: Sequence[Buffer], like: Buffer) -> tuple[Level, list[Buffer]]:
    """Sort the passes as the axes of `like` lie in memory, and the bands to match."""
    ranks, order = sorted(range(len(level)), key=lambda i: like.order.index(level[i].axis)), [0]
    for rank in ranks:
        order = [band + bit for band in order for bit in (0, 1 << (len(level) - 1 - rank))]
    return tuple(level[rank] for rank in ranks), [bands[i] for i in order]


def _step(signals: Sequence[Buffer], bands: Sequence[Sequence[Buffer]], passes: Level, inverse: bool) -> None:
    """Run passes that one kernel takes together, between each signal and its bands."""
    p, x = passes[0], signals[0]
    alone = len(passes) == 1 and all(rows.takes([y, *pair], p) for y, pair in zip(signals, bands, strict=True))
    if alone and rows.depth(x, passes, [(bands[0][0] if inverse else x).shape[p.axis]], inverse):
        for y, (low, high) in zip(signals, bands, strict=True):
            rows.run(y, low, [high], passes, inverse)
    elif sliding.suits(passes):
        sliding.run(signals, bands, passes, inverse)
    else:
        for y, pair in zip(signals, bands, strict=True):
            generic.run(y, pair, p, inverse)


def run_level(signal: Buffer, bands: Sequence[Buffer], level: Level, inverse: bool) -> None:
    """Take as many axes together as a kernel can, from the innermost. What lies between steps is not rounded."""
    source = bands[-1] if inverse else signal
    level, bands = _outermost_first(level, bands, source)
    steps, signals = [], [signal]
    while level:
        count = next((count for count in (3, 2) if count <= len(level) and sliding.suits(level[-count:])), 1)
        level, passes, axes = level[:-count], level[-count:], [p.axis for p in level[-count:]]
        shape, total = resized(signals[0].shape, axes, [bands[0].shape[axis] for axis in axes]), len(signals) << count
        made = [source.scratch(shape, sum_type(signal.dtype)) for _ in range(total)] if level else bands
        steps.append((signals, [made[i :: len(signals)] for i in range(len(signals))], passes))
        signals = list(made)
    for signals, groups, passes in reversed(steps) if inverse else steps:
        _step(signals, groups, passes, inverse)


def run(signal: Buffer, bands: Sequence[Buffer], plan: Plan, inverse: bool) -> None:
    """Split a real signal into ``[approximation, *details]``, in the order of the plan, or merge those."""
    count, approximation, launches = 2 ** len(plan[0]) - 1, bands[0], list[Any]()
    details = other_order(bands, plan)[1:] if inverse else bands[1:]
    by_level = [details[i : i + count] for i in range(0, len(details), count)]
    levels = [
        tuple(_without_needless_fold(p, each[0].shape[p.axis]) for p in level)
        for level, each in zip(plan[::-1] if inverse else plan, by_level, strict=True)
    ]
    like = details[0] if inverse else signal

    def coarser(depth: int) -> Buffer:
        return approximation if depth == len(levels) else like.scratch(by_level[depth - 1][0].shape)

    while levels:  # from the finest, which has most of the data
        passes, axis = [level[0] for level in levels], levels[0][0].axis
        lengths = [x.shape[axis] for x in [signal] * (not inverse) + [each[0] for each in by_level]]
        in_rows = count == 1 and rows.takes([signal, approximation, like.scratch(signal.shape), *details], passes[0])
        if in_rows and (depth := rows.depth(signal, passes, lengths, inverse)):
            way = -1 if inverse else 1
            highs = [each[0] for each in by_level[:depth]][::way]
            launches.append((rows.run, signal, signal := coarser(depth), highs, passes[:depth][::way]))
        elif depth := haar.depth(signal, [each[0] for each in by_level], levels, inverse):
            ordered = [_outermost_first(levels[0], [signal, *each], like) for each in by_level[:depth]]
            launches.append((haar.run, signal, signal := coarser(depth), [b[1:] for _, b in ordered], ordered[0][0]))
        else:
            depth = 1
            launches.append((run_level, signal, [signal := coarser(1), *by_level[0]], levels[0]))
        levels, by_level = levels[depth:], by_level[depth:]
    for function, *arguments in reversed(launches) if inverse else launches:
        function(*arguments, inverse)


def _filtering(op: Filtering, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    signal, *bands = signal_and_bands(op, inputs, out)
    run(signal, bands, op.plan, op.inverse)


def prepare_filtering(op: Filtering, *_: Spec) -> Job:
    return listing(_filtering, op)


def prepare_learned_pass(op: LearnedPass, *_: Spec) -> Job:
    return listing(learning.run, Learned(Filtering(op.plan, op.inverse), op.flipped))


def prepare_learned_pass_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    level = Learned(Filtering(op.of.plan, op.of.inverse), op.of.flipped)
    return learning.prepare_learned_gradient(replace(op, of=level), *inputs)
