"""Resampling along a chunked axis. A task makes about the outputs that lie beside one chunk."""

import itertools
from dataclasses import replace
from functools import partial

from ..._backends import Array, beside, kind
from ..._operations import Job
from ..._operations.resampling import Resampling
from ..shared.levels import as_job
from .graphs import Graph, ends_of
from .windows import sparser_cuts


def _on_window(op: Resampling, h: Array, x: Array) -> Array:
    return op(beside(h, x), x)[0]


def _across_chunks(op: Resampling, h: Array, x: Array) -> list[Array]:
    axis, n, cuts = op.axis % x.ndim, x.shape[op.axis], list(map(ends_of, x.chunks))
    inner = (max(-((op.offset - end * op.up) // op.down), 0) for end in sparser_cuts(cuts[axis], len(h) // op.up)[1:-1])
    cuts[axis] = sorted({0, *(min(end, op.size) for end in inner), op.size})
    graph = Graph("resampling", [x], repr(op), h := h.copy())  # the tasks run later
    for parts in itertools.product(*(enumerate(itertools.pairwise(each)) for each in cuts)):
        block, box = zip(*parts, strict=True)
        lowest, highest = (m * op.down + op.offset for m in (box[axis][0], box[axis][1] - 1))
        first = min(max((lowest - len(h) + 1) // op.up, 0), n - 1)
        read = first, min(max(highest // op.up, first) + 1, n)
        part = replace(op, offset=lowest - first * op.up, size=box[axis][1] - box[axis][0])
        graph.add(block, partial(_on_window, part, h), [[(read if i == axis else span,) for i, span in enumerate(box)]])
    return [graph.whole(cuts)]


def prepare_resampling(op: Resampling, h: Array, x: Array) -> Job | None:
    return as_job(_across_chunks, op) if kind(h) == "numpy" and x.numblocks[op.axis] > 1 else None
