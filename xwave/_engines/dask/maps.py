"""Apply a function of whole items to each chunk of a batch. Other arrays go straight to it."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ..._backends import Array, kind, on_each_device, zeros
from ..plan.extension import extend
from .graphs import Graph, as_task, ends_of


def map_whole_axes(
    function: Callable[..., Array], x: Array, axes: Sequence[int], *others: Array, leading: int | None = None
) -> Array:
    """Return ``function(x, *others)``; for a Dask array, lazily on each chunk, which must span `axes`.

    The result has the shape of `x`, after a new first axis of length `leading` if that is given.
    """
    if kind(x) != "dask" and leading is None:
        return function(x, *others)
    if kind(x) != "dask":
        return on_each_device(function, [x], set(range(x.ndim)) - set(axes), leading=1)
    if chunked := [axis for axis in axes if x.numblocks[axis] > 1]:
        raise ValueError(
            f"this needs axes {chunked} in one chunk each; call x.rechunk({dict.fromkeys(chunked, -1)}) first"
        )
    others = tuple(y.rechunk([c if n > 1 else -1 for n, c in zip(y.shape, x.chunks, strict=True)]) for y in others)
    if leading is None:
        return x.map_blocks(as_task(function), *others, meta=x._meta)
    return x.map_blocks(as_task(function), *others, meta=function(x._meta), new_axis=0, chunks=((leading,), *x.chunks))


def _with_shared(function: Callable[..., Array], shared: Sequence[Any], *arrays: Array) -> Array:
    return function(*arrays, *shared)


def map_items(
    function: Callable[..., Array], arrays: Sequence[Array], ranks: Sequence[int], shape: Sequence[int], *shared: Any
) -> Array:
    """Return ``function(*arrays, *shared)``; for Dask arrays, lazily on each chunk of their batch.

    An item of an array is its last `ranks[i]` axes, which are joined into one chunk. One of the result has `shape`.
    """
    count = arrays[0].ndim - ranks[0]
    if kind(arrays[0]) != "dask":
        return on_each_device(function, arrays, range(count), *shared)
    function = partial(_with_shared, function, shared)
    batch, graph, tasks = arrays[0].chunks[:count], Graph("items", arrays, function), {}
    for spans in itertools.product(*(enumerate(itertools.pairwise(ends_of(chunks))) for chunks in batch)):
        block = tuple(k for k, _ in spans)
        windows = [[*((span,) for _, span in spans), *(((0, n),) for n in x.shape[count:])] for x in arrays]
        tasks[(*block, *[0] * len(shape))] = graph.add(block, function, windows)
    meta = function(*(zeros((0, *x.shape[count:]), x._meta) for x in arrays))
    return graph.array(0, tasks, [*batch, *([n] for n in shape)], meta)


def _mirrored_block(margins: dict[int, int], last: Sequence[int], x: Array, block_id: Sequence[int]) -> Array:
    for axis, margin in margins.items():
        stop = x.shape[axis] + margin * (block_id[axis] == last[axis])
        x = extend(x, axis, "symmetric", -margin * (block_id[axis] == 0), stop)
    return x


def mirrored(x: Array, margins: dict[int, int]) -> Array:
    """Continue `x` in mode "symmetric" on both sides of some axes. In a Dask array the outer chunks grow."""
    if kind(x) != "dask":
        return _mirrored_block(margins, [0] * x.ndim, x, [0] * x.ndim)
    for axis, margin in margins.items():
        n = x.shape[axis]
        ends = [0, *(end for end in ends_of(x.chunks[axis]) if margin <= end <= n - margin), n]
        x = x.rechunk({axis: tuple(b - a for a, b in itertools.pairwise(ends))})
    chunks = [list(lengths) for lengths in x.chunks]
    for axis, side in itertools.product(margins, (0, -1)):
        chunks[axis][side] += margins[axis]
    task = as_task(partial(_mirrored_block, margins, [count - 1 for count in x.numblocks]))
    return x.map_blocks(lambda block, block_id: task(block, block_id), chunks=tuple(map(tuple, chunks)), meta=x._meta)
