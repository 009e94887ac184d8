"""The method "wiener" across chunks. It is local, so each chunk goes through with its halos."""

import itertools
from functools import partial

from ..._backends import Array
from ..._operations import Job
from ..._operations.wiener import Wiener
from ..shared.levels import as_job
from .graphs import Graph, ends_of
from .pieces import Box, index_of
from .repeats import computed_again
from .windows import sparser_cuts


def _on_window(op: Wiener, own: Box, x: Array, sigma: Array) -> Array:
    return op(x, sigma)[0][index_of(own)].copy()


def _across_chunks(op: Wiener, x: Array, sigma: Array) -> list[Array]:
    """A window starts at a multiple of the period. Chunks that are small beside their halos go together."""
    reaches = dict(zip((axis % x.ndim for axis in op.axes), op.reaches(), strict=True))
    cuts = [sparser_cuts(ends_of(chunks), reaches.get(axis, (0,))[0]) for axis, chunks in enumerate(x.chunks)]
    graph = Graph("wiener", [computed_again(x, sigma), sigma], repr(op), repr(cuts), cut=1)
    for parts in itertools.product(*(enumerate(itertools.pairwise(each)) for each in cuts)):
        block, box = zip(*parts, strict=True)
        window = list(box)
        for axis, (reach, period) in reaches.items():
            window[axis] = max(box[axis][0] - reach, 0) // period * period, min(box[axis][1] + reach, x.shape[axis])
        own = tuple((a - start, b - start) for (a, b), (start, _) in zip(box, window, strict=True))
        items = [(0, 1) if n == 1 else span for n, span in zip(sigma.shape, box, strict=True)]
        graph.add(block, partial(_on_window, op, own), [[(span,) for span in each] for each in (window, items)])
    return [graph.whole(cuts).rechunk(x.chunks)]


def prepare_wiener(op: Wiener, x: Array, _: Array) -> Job | None:
    return as_job(_across_chunks, op) if any(x.numblocks[axis] > 1 for axis in op.axes) else None
