"""Run a plan in groups of levels, with one task for each chunk of each group."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ..._backends import Array
from ..._operations.filtering import Filtering
from ..._operations.plans import Plan
from ..shared.folding import run_and_fold
from ..shared.mosaic import Mosaic
from .graphs import Graph, Runs, ends_of
from .layouts import band_cuts, before_merging, first_merging, joinable, keeps_regular, merged, signal_cuts, worthwhile
from .pieces import Box, index_of, transformed
from .windows import Span, Window, window


class Tile(NamedTuple):
    """The work of one task."""

    block: tuple[int, ...]
    plan: Plan
    reads: list[list[Runs]]  # the window of the input of each level
    spans: list[Box]  # where the input lies, and the output of each level
    wanted: list[Box]  # the part of each output that is the task's own

    def own(self, level: int) -> tuple[slice, ...]:
        """Return the index of what is wanted in an output of that level."""
        pairs = zip(self.wanted[level], self.spans[level + 1], strict=True)
        return index_of(tuple((a - start, b - start) if a < b else (0, 0) for (a, b), (start, _) in pairs))


def tiles(
    plan: Plan, shape: Sequence[int], wanted: Sequence[Sequence[Sequence[Span]]], inverse: bool
) -> Iterator[Tile]:
    """Yield the tasks for a first input of `shape`. Along an axis, task k makes ``wanted[axis][k][level]``."""
    along = {passes[0].axis: passes for passes in zip(*plan, strict=True)}

    def planned(axis: int, spans: Sequence[Span]) -> Window:
        if axis not in along:
            return Window((), (spans[-1],) * (len(plan) + 1), ((spans[-1],),) * len(plan))
        if len(wanted[axis]) > 1:
            return window(along[axis], shape[axis], spans, inverse)
        whole = [(0, shape[axis]), *((0, p.size) for p in along[axis])]
        return Window(along[axis], tuple(whole), tuple((span,) for span in whole[:-1]))

    choices = [[(k, spans, planned(axis, spans)) for k, spans in enumerate(tasks)] for axis, tasks in enumerate(wanted)]
    for choice in itertools.product(*choices):
        block, own, windows = zip(*choice, strict=True)
        local = tuple(zip(*(windows[axis].passes for axis in along), strict=True))
        reads, spans = (list(zip(*(getattr(w, field) for w in windows), strict=True)) for field in ("runs", "spans"))
        yield Tile(block, local, list(map(list, reads)), spans, list(zip(*own, strict=True)))


def spans_of(cuts: Sequence[Sequence[int]]) -> list[tuple[Span, ...]]:
    """Turn the cuts of each level along one axis into the spans of each task."""
    return list(zip(*map(itertools.pairwise, cuts), strict=True))


def analyze_tile(tile: Tile, x: Mosaic) -> list[Array]:
    approx, *details = transformed([x], tile.plan, False)
    count = len(details) // len(tile.plan)
    return [approx[tile.own(len(tile.plan) - 1)], *(band[tile.own(i // count)] for i, band in enumerate(details))]


def synthesize_tile(tile: Tile, *bands: Mosaic) -> Array:
    return transformed(bands, tile.plan, True)[0][tile.own(len(tile.plan) - 1)]


def longest_chunks(x: Array, plan: Plan) -> list[float]:
    """Return their lengths along the axes of `plan`; infinite where there is one."""
    return [max(x.chunks[p.axis]) if x.numblocks[p.axis] > 1 else math.inf for p in plan[0]]


def analysis_cuts(x: Array, plan: Plan, longest: Sequence[float]) -> tuple[list[list[int]], list[float], int]:
    """Return where the tasks cut `x`, their lengths along the plan's axes, and how many levels they can take."""
    ends = [ends_of(chunks) for chunks in x.chunks]
    for p, n in zip(plan[0], longest, strict=True):
        ends[p.axis] = merged(ends[p.axis], int(min(n, x.shape[p.axis])))
    lengths = [[x.shape[p.axis] for p in plan[0]], *([p.size for p in level] for level in plan)]
    chunked = [len(ends[p.axis]) > 2 for p in plan[0]]
    return (
        ends,
        [n if cut else math.inf for n, cut in zip(longest, chunked, strict=True)],
        joinable(plan, lengths, chunked, False),
    )


def level_cuts(ends: Sequence[list[int]], plan: Plan) -> list[list[list[int]]]:
    """Return the cuts of the bands, by axis and then by level."""
    cuts = [[each] * len(plan) for each in ends]
    for passes in zip(*plan, strict=True) if plan[0][0].step == 2 else ():
        sizes, each = [p.size for p in passes], ends[passes[0].axis]
        cuts[passes[0].axis] = band_cuts(each, sizes) if len(each) > 2 else [[0, size] for size in sizes]
    return cuts


def _analyze(x: Array, plan: Plan) -> list[Array]:
    longest, details, count = longest_chunks(x, plan), list[Array](), 2 ** len(plan[0]) - 1
    if plan and plan[0][0].step == 2:
        longest = first_merging(longest, math.prod(x.chunksize))
    while plan:
        ends, lengths, most = analysis_cuts(x, plan, longest)
        samples = math.prod(max(b - a for a, b in itertools.pairwise(each)) for each in ends)
        most = before_merging(plan[:most], samples, sum(map(math.isfinite, lengths)))
        group = plan[: worthwhile(plan[:most], lengths)]
        while group[0][0].step == 2 and not all(keeps_regular(ends[p.axis], len(group)) for p in group[0]):
            group = group[:-1]
        cuts = level_cuts(ends, group)
        graph = Graph("analysis", [x], repr(group), repr(cuts))
        for tile in tiles(group, x.shape, list(map(spans_of, cuts)), False):
            graph.add_on_mosaics(tile.block, partial(analyze_tile, tile), tile.reads[:1])
        details += [graph.item(1 + i, [c[i // count] for c in cuts]) for i in range(count * len(group))]
        x, plan = graph.item(0, [c[-1] for c in cuts]), plan[len(group) :]
    return [x, *details]


def _synthesize(bands: Sequence[Array], plan: Plan) -> Array:
    count, like = 2 ** len(plan[0]) - 1, bands[-1]
    lengths = [[bands[1 + j * count].shape[p.axis] for p in level] for j, level in enumerate(plan)]
    cuts = [ends_of(chunks) for chunks in like.chunks]
    for p in plan[-1]:
        ends = sorted(set(cuts[p.axis]))
        cuts[p.axis] = signal_cuts(ends, p.size, p.length) if p.step == 2 else ends
    longest = [
        max(b - a for a, b in itertools.pairwise(cuts[p.axis])) if len(cuts[p.axis]) > 2 else math.inf for p in plan[0]
    ]
    most = joinable(plan[::-1], lengths[::-1], list(map(math.isfinite, longest)), True)
    rest = len(plan) - worthwhile(plan[::-1][:most], longest)
    group, details = plan[rest:], bands[1 + rest * count :]
    approx = _synthesize(bands[: 1 + rest * count], plan[:rest]) if rest else bands[0]
    graph = Graph("synthesis", [approx, *details], repr(group))
    for tile in tiles(group, approx.shape, [last_only(ends, len(group)) for ends in cuts], True):
        windows = [tile.reads[0], *(tile.reads[i // count] for i in range(len(details)))]
        graph.add_on_mosaics(tile.block, partial(synthesize_tile, tile), windows)
    return graph.whole(cuts)


def last_only(ends: Sequence[int], depth: int) -> list[tuple[Span, ...]]:
    """Return the spans of tasks that keep only the output of their last level."""
    return [(*[(0, 0)] * (depth - 1), span) for span in itertools.pairwise(ends)]


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(
        lambda bands, plan, inverse: [_synthesize(bands, plan)] if inverse else _analyze(bands[0], plan),
        inputs,
        op.plan,
        op.inverse,
    )
