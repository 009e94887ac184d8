"""The à trous transform across chunks: each goes through with its halos."""

import itertools
from collections.abc import Sequence
from functools import partial

from ..._backends import Array
from ..._operations import Job
from ..._operations.smoothing import Smoothing
from ..shared.levels import as_job
from .graphs import Graph, ends_of
from .pieces import Box, index_of
from .windows import Span, runs_of, sparser_cuts


def _on_window(op: Smoothing, own: Box, x: Array) -> list[Array]:
    return [y[index_of(own)].copy() for y in op(x)]


def _widened(op: Smoothing, span: Span, n: int) -> Span:
    """Only a mode that wraps around needs more than the samples within reach."""
    start, stop = span[0] - op.reach, span[1] + op.reach
    return (start, stop) if op.mode == "periodic" and span != (0, n) else (max(start, 0), min(stop, n))


def _across_chunks(op: Smoothing, x: Array) -> Sequence[Array]:
    axes = [axis % x.ndim for axis in op.axes]
    cuts = [sparser_cuts(ends_of(chunks), op.reach * (axis in axes)) for axis, chunks in enumerate(x.chunks)]
    graph = Graph("smoothing", [x], repr(op), repr(cuts))
    for parts in itertools.product(*(enumerate(itertools.pairwise(each)) for each in cuts)):
        block, box = zip(*parts, strict=True)
        window = [_widened(op, span, x.shape[axis]) if axis in axes else span for axis, span in enumerate(box)]
        own = tuple((a - start, b - start) for (a, b), (start, _) in zip(box, window, strict=True))
        graph.add(block, partial(_on_window, op, own), [list(map(partial(runs_of, "periodic"), x.shape, window))])
    return [graph.item(i, cuts).rechunk(x.chunks) for i in (0, 1)]


def prepare_smoothing(op: Smoothing, x: Array) -> Job | None:
    return as_job(_across_chunks, op) if any(x.numblocks[axis] > 1 for axis in op.axes) else None
