"""The Dask engine: a lazy graph in which each task filters one chunk and the halo that it needs.

A pass along a chunked axis gives each output chunk the input chunk that it mostly reads. What else it reads,
from neighbours or for the boundary rule, is cut out by separate small tasks, so only halos travel.
"""

import bisect
import importlib
import itertools
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, along, kind, namespace, on_each_device, on_its_device, zeros
from .. import dispatch
from ..plan import Pass, Plan, output_shapes
from ..plan.boundary import Terms, consecutive_runs, sections, terms
from ..plan.extension import combine, extend
from ..plan.levels import axis_by_axis
from ..workers import set_workers


def _in_task(function: Callable[..., Any], engine: str, *arguments: Any) -> Any:
    with set_workers(1), dispatch.engine(engine):  # Dask already runs a task on each core
        return on_its_device(function)(*arguments)


def _task(function: Callable[..., Any]) -> Callable[..., Any]:
    return partial(_in_task, function, dispatch.forced_engine())


def _require_whole(x: Array, axes: Sequence[int]) -> None:
    if chunked := [axis for axis in axes if x.numblocks[axis] > 1]:
        raise ValueError(
            f"this needs axes {chunked} in one chunk each; call x.rechunk({dict.fromkeys(chunked, -1)}) first"
        )


def map_whole_axes(
    function: Callable[..., Array], x: Array, axes: Sequence[int], *others: Array, leading: int | None = None
) -> Array:
    """Return ``function(x, *others)``; for a Dask array, lazily on each chunk, which must span `axes`.

    The result has the shape of `x`, after a new first axis of length `leading` if that is given.
    """
    if kind(x) != "dask":
        return (
            function(x, *others)
            if leading is None
            else on_each_device(function, [x], set(range(x.ndim)) - set(axes), leading=1)
        )
    _require_whole(x, axes)
    others = tuple(y.rechunk([c if n > 1 else -1 for n, c in zip(y.shape, x.chunks, strict=True)]) for y in others)
    if leading is None:
        return x.map_blocks(_task(function), *others, meta=x._meta)
    return x.map_blocks(_task(function), *others, meta=function(x._meta), new_axis=0, chunks=((leading,), *x.chunks))


def map_items(
    function: Callable[..., Array], arrays: Sequence[Array], ranks: Sequence[int], shape: Sequence[int]
) -> Array:
    """Return ``function(*arrays)``; for Dask arrays, lazily on each chunk of their batch.

    An item of an array is its last `ranks[i]` axes, which are joined into one chunk. One of the result has `shape`.
    """
    if kind(arrays[0]) != "dask":
        return on_each_device(function, arrays, range(arrays[0].ndim - ranks[0]))
    batch = arrays[0].chunks[: arrays[0].ndim - ranks[0]]
    arrays = [x.rechunk((*batch, *[-1] * rank)) for x, rank in zip(arrays, ranks, strict=True)]
    meta = function(*(zeros((0, *x.shape[len(batch) :]), x._meta) for x in arrays))
    name, task = _name(function, arrays), _task(function)
    graph = {
        (name, *block, *[0] * len(shape)): (task, *[(x.name, *block, *[0] * (x.ndim - len(batch))) for x in arrays])
        for block in np.ndindex(*map(len, batch))
    }
    layers = importlib.import_module("dask.highlevelgraph").HighLevelGraph.from_collections(name, graph, arrays)
    return importlib.import_module("dask.array").Array(layers, name, (*batch, *((n,) for n in shape)), meta=meta)


def _collections(graph: dict[Any, Any], name: str, inputs: Sequence[Array], layouts: Sequence[Any]) -> list[Array]:
    """Turn tasks (name, *block) that each return a list of chunks into one Dask array for each list position."""
    dask_array, graphs = importlib.import_module("dask.array"), importlib.import_module("dask.highlevelgraph")
    shared, outputs = graphs.HighLevelGraph.from_collections(name, graph, inputs), []
    for i, chunks in enumerate(layouts):
        blocks = itertools.product(*(range(len(c)) for c in chunks))
        layer = {(f"{name}-{i}", *block): (operator.getitem, (name, *block), i) for block in blocks}
        whole = graphs.HighLevelGraph(
            {**shared.layers, f"{name}-{i}": layer}, {**shared.dependencies, f"{name}-{i}": {name}}
        )
        outputs.append(dask_array.Array(whole, f"{name}-{i}", chunks, meta=inputs[0]._meta))
    return outputs


def _name(*ingredients: Any) -> str:
    return f"xwave-{importlib.import_module('dask.base').tokenize(*ingredients, dispatch.forced_engine())}"


def _aligned(inputs: Sequence[Array]) -> list[Array]:
    """Give arrays of the same dimensions the chunks of the last along every axis where the lengths agree."""
    like = inputs[-1]
    return [x.rechunk({i: c for i, c in enumerate(like.chunks) if x.shape[i] == like.shape[i]}) for x in inputs]


def _run_blocks(plan: Plan, inverse: bool, *blocks: Array) -> Sequence[Array]:
    return dispatch.run(blocks, plan, inverse)


def _without_halos(inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    """Run the whole plan in one task for each chunk of the batch."""
    inputs, axes = _aligned(inputs), {p.axis for p in plan[0]}
    x, name, task = inputs[0], _name(inputs, plan, inverse), _task(partial(_run_blocks, plan, inverse))
    graph = {(name, *block): (task, *[(y.name, *block) for y in inputs]) for block in np.ndindex(x.numblocks)}
    shapes = output_shapes(x.shape, plan, inverse)
    return _collections(
        graph, name, inputs, [[(n,) if i in axes else x.chunks[i] for i, n in enumerate(s)] for s in shapes]
    )


@on_its_device
def _cut(axis: int, start: int, stop: int, block: Array) -> Array:
    part = block[along(axis, start, stop)]
    return namespace(part).astype(part, part.dtype, copy=True)  # a view would keep the whole chunk alive


def _filter_pieces(p: Pass, inverse: bool, window: Sequence[Any], *bands: Sequence[Array]) -> Sequence[Array]:
    """Assemble each band's window from the pieces that `_recipe` listed, and run the pass on it."""
    windows = []
    for pieces in bands:
        xp, parts = namespace(pieces[0]), []
        for first, last, table in window:
            joined = pieces[first] if last - first == 1 else xp.concat(pieces[first:last] or pieces[:1], axis=p.axis)
            parts.append(
                combine(joined, p.axis, table) if isinstance(table, Terms) else extend(joined, p.axis, "zero", *table)
            )
        windows.append(parts[0] if len(parts) == 1 else xp.concat(parts, axis=p.axis))
    return dispatch.run(windows, ((p,),), inverse)


def _recipe(mode: str, ends: Sequence[int], start: int, stop: int) -> tuple[list[tuple[int, int, int]], list[Any]]:
    """Describe samples start to stop of a continued axis whose chunks end at `ends`, which begins with 0.

    Returns the pieces to fetch as (chunk, first, last), and for each section of the window the range of
    pieces that makes it, with the terms that combine their samples or the range of them to take.
    """
    pieces: list[tuple[int, int, int]] = []
    window: list[Any] = []

    def fetch(first: int, last: int) -> None:
        for chunk in range(bisect.bisect_right(ends, first) - 1, bisect.bisect_left(ends, last)):
            if (low := max(first, ends[chunk])) < (high := min(last, ends[chunk + 1])):
                pieces.append((chunk, low - ends[chunk], high - ends[chunk]))

    for i, section in enumerate(sections(ends[-1], start, stop)):
        known = len(pieces)
        if section and i == 1:
            fetch(section.start, section.stop)
            window += [(j, j + 1, (0, high - low)) for j, (_, low, high) in enumerate(pieces[known:], known)]
        elif section:
            table = terms(mode, ends[-1], section.start, section.stop)
            sources = np.unique(table.index)
            for run in consecutive_runs(sources):
                fetch(int(run[0]), int(run[-1]) + 1)
            window.append((known, len(pieces), Terms(np.searchsorted(sources, table.index), table.weight)))
    if not pieces:  # zeros still need a sample to take their type and shape from
        fetch(0, 1)
    return pieces, window


def _with_halos(p: Pass, *inputs: Array) -> list[Array]:
    """Run one pass: analysis of one array, or synthesis of two."""
    inverse, arrays = len(inputs) == 2, _aligned(inputs)
    x, axis = arrays[0], p.axis
    if p.step == 1:
        _require_whole(x, [axis])
    if x.numblocks[axis] == 1:
        return _without_halos(arrays, ((p,),), inverse)
    ends = [0, *itertools.accumulate(x.chunks[axis])]
    # Output chunks end where their input chunks do, so that each needs a halo from one side only.
    inner = (2 * end - p.offset // 2 * 2 if inverse else (end - p.offset + 1) // 2 for end in ends[1:-1])
    cuts = sorted({0, p.size, *(min(max(cut, 0), p.size) for cut in inner)})
    name, graph = _name(arrays, p), dict[Any, Any]()
    for k, (first, last) in enumerate(itertools.pairwise(cuts)):
        span, part = p.part(first, last, inverse)
        pieces, window = _recipe(p.mode, ends, *span)
        task = _task(partial(_filter_pieces, part, inverse, window))
        for block in np.ndindex(*x.numblocks[:axis], 1, *x.numblocks[axis + 1 :]):
            bands: list[list[Any]] = []
            for y in arrays:
                bands.append([])
                for chunk, low, high in pieces:
                    key = (y.name, *block[:axis], chunk, *block[axis + 1 :])
                    if high - low < x.chunks[axis][chunk]:
                        whole, key = key, (f"halo-{name}", len(bands), low, high, *key[1:])
                        graph[key] = (partial(_cut, axis, low, high), whole)
                    bands[-1].append(key)
            graph[(name, *block[:axis], k, *block[axis + 1 :])] = (task, *bands)
    chunks = (*x.chunks[:axis], tuple(np.diff(cuts).tolist()), *x.chunks[axis + 1 :])
    return _collections(graph, name, arrays, [chunks] * (1 if inverse else 2))


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if all(x.numblocks[p.axis] == 1 for x in inputs for p in plan[0]):
        return _without_halos(inputs, plan, inverse)
    return axis_by_axis(
        lambda x, p: _with_halos(p, x), lambda lo, hi, p: _with_halos(p, lo, hi)[0], inputs, plan, inverse
    )
