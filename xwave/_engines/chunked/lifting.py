"""Lifting along a chunked axis. A task lifts its chunk and a halo as if that were the signal, and keeps the middle."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

from ..._backends import Array, along
from ..._operations import Job
from ..._operations.lifting import Lifting, Scheme
from ..portable import lifting as portable
from ..shared.levels import as_job
from ..shared.lifting import lift_by_axis
from .graphs import Graph, ends_of
from .layouts import paired_cuts


def _split(axis: int, scheme: Scheme, start: int, stop: int, x: Array) -> list[Array]:
    return [
        half[along(axis, start, stop)] for half in Lifting((axis - x.ndim,), (scheme._replace(low=0),), 1, False)(x)
    ]


def _merge(axis: int, scheme: Scheme, start: int, stop: int, even: Array, odd: Array) -> list[Array]:
    (x,) = Lifting((axis - even.ndim,), (scheme._replace(low=0),), 1, True)(even, odd)
    return [x[along(axis, 2 * start, 2 * stop)]]


def _graph(
    work: Callable[..., list[Array]], inputs: Sequence[Array], axis: int, scheme: Scheme
) -> tuple[Graph, list[list[int]]]:
    """Also return the cuts, which count pairs of samples along `axis`."""
    unit, n = 2 // len(inputs), sum(x.shape[axis] for x in inputs)
    cuts = [ends_of(chunks) for chunks in inputs[scheme.low - 1].chunks]  # a detail shows how the signal was cut
    cuts[axis] = paired_cuts(cuts[axis], unit, (n + 1) // 2)
    graph, halo = Graph("lifting", inputs, axis, repr(scheme)), max(scheme.halo, 1)
    for choice in itertools.product(*(enumerate(itertools.pairwise(ends)) for ends in cuts)):
        block, box = zip(*choice, strict=True)
        start, stop = box[axis]
        first = max(start - halo, 0)
        reads = [(unit * first, min(unit * (stop + halo), x.shape[axis])) for x in inputs]
        windows = [[(read if i == axis else span,) for i, span in enumerate(box)] for read in reads]
        graph.add(block, partial(work, axis, scheme, start - first, stop - first), windows)
    return graph, cuts


def _item(graph: Graph, number: int, cuts: Sequence[list[int]], axis: int, unit: int, n: int) -> Array:
    return graph.item(number, [[min(unit * end, n) for end in c] if i == axis else c for i, c in enumerate(cuts)])


def split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    if not x.size:
        return portable.split(x, axis, scheme)
    graph, cuts = _graph(_split, [x], axis, scheme)
    return [_item(graph, half, cuts, axis, 1, (x.shape[axis] + 1 - half) // 2) for half in (0, 1)]


def merge(even: Array, odd: Array, axis: int, scheme: Scheme) -> Array:
    if not even.size:
        return portable.merge(even, odd, axis, scheme)
    graph, cuts = _graph(_merge, [even, odd], axis, scheme)
    return _item(graph, 0, cuts, axis, 2, even.shape[axis] + odd.shape[axis])


def prepare_lifting(op: Lifting, *inputs: Array) -> Job | None:
    if all(x.numblocks[axis] == 1 for x in inputs for axis in op.axes):
        return None
    return as_job(lambda op, *arrays: lift_by_axis(split, merge, op, arrays), op)
