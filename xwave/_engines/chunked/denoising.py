"""Denoise a Dask array along chunked axes: the graph of the two sweeps of sweeps.py."""

import importlib
import itertools
import math
import operator
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, real_dtype
from ..._operations import Job, from_end
from ..._operations.denoising import Denoising, NoiseLevel
from ..._operations.plans import Plan, output_shape
from ..._signals.extension import extend
from ..portable.irregular import gaps_of, plugged
from ..shared.levels import as_job
from .filtering import analysis_cuts, level_cuts, longest_chunks, spans_of, tiles
from .graphs import Graph, as_task, ends_of
from .layouts import worthwhile
from .repeats import computed_again
from .sweeps import Survey, add_up, round_trips, shrink_tile, survey, thresholds_of

_FAN_IN = 16
_LARGEST_WINDOW_BYTES = 2**30


def _first_sweep(job: Survey, x: Array, plan: Plan, first: int, longest: Sequence[float]) -> tuple[Array, Array, int]:
    """Return the approximation after some levels of `plan`, the summaries by chunk of the batch, and the levels."""
    ends, lengths, _ = analysis_cuts(x, plan, longest)
    depth, chunk = worthwhile(plan, lengths), math.prod(x.chunksize)
    # What is kept between the sweeps must be small. An undecimated approximation never is.
    while depth < len(plan) and (
        not job.op.is_decimated or math.prod(output_shape(x.shape, plan[depth - 1])) > max(4 * chunk, x.size // 48)
    ):
        depth += 1
    cuts = level_cuts(ends, group := plan[:depth])
    graph, batch = Graph("survey", [x], repr(group), repr((job, first, cuts))), dict[Any, list[Any]]()
    for tile in tiles(group, x.shape, list(map(spans_of, cuts)), False):
        key = graph.add(tile.block, partial(survey, job, first, tile), tile.reads[:1])
        graph.tasks[part := (f"summary-{graph.name}", *tile.block)] = (operator.getitem, key, 1)
        batch.setdefault(tuple(0 if i in job.axes else k for i, k in enumerate(tile.block)), []).append(part)
    totals = {}
    for block, keys in batch.items():
        while len(keys) > _FAN_IN:
            sums = {
                (f"sum-{graph.name}", len(keys), i, *block): (add_up, *keys[i : i + _FAN_IN])
                for i in range(0, len(keys), _FAN_IN)
            }
            graph.tasks.update(sums)
            keys = list(sums)
        totals[block] = (add_up, *keys)
    chunks = [(1,) if i in job.axes else c for i, c in enumerate(x.chunks)]
    return graph.item(0, [c[-1] for c in cuts]), graph.array("summaries", totals, chunks), depth


def _all_thresholds(job: Survey, x: Array, sigma: Array | None, summaries: Sequence[Array]) -> Array:
    chunks = summaries[0].chunks
    if sigma is not None:
        sigma = importlib.import_module("dask.array").broadcast_to(sigma, summaries[0].shape).rechunk(chunks)
    graph = Graph("thresholds", [*summaries, *([] if sigma is None else [sigma])], repr(job))
    for block in np.ndindex(summaries[0].numblocks):
        task = as_task(partial(thresholds_of, job, x._meta, tuple(map(operator.getitem, chunks, block))))
        graph.tasks[(graph.name, *block)] = (
            task,
            *(None if y is None else (y.name, *block) for y in (sigma, *summaries)),
        )
    tasks = {(0, *key[1:]): key for key in graph.tasks}
    return graph.array(0, tasks, [[len(job.op.gains)], *chunks], np.empty((0,) * (x.ndim + 1), real_dtype(x)))


def _second_sweep(
    x: Array, plans: tuple[Plan, Plan], thresholds: Array, first: int, approx: Array | None, cuts: Any
) -> Array:
    forward, inverse = plans
    bands = len(forward) * (2 ** len(forward[0]) - 1)
    # A scheduler could put off a task that cuts the small inputs, and meanwhile load every chunk.
    inputs = [x, thresholds, *([] if approx is None else [approx])]
    graph = Graph("denoise", inputs, repr(forward + inverse), repr(cuts), cut=1)
    for start, end in round_trips(x.shape, plans, cuts):
        window = tuple(b - a for a, b in start.spans[0])
        if math.prod(window) > max(_LARGEST_WINDOW_BYTES // x.itemsize, 8 * math.prod(x.chunksize)):
            raise ValueError(
                f"{len(forward)} levels need a window of shape {window} around each chunk of {x.chunksize}; "
                "use a lower level, a shorter wavelet or larger chunks"
            )
        items = [((0, 1),) if thresholds.shape[1 + i] == 1 else (span,) for i, span in enumerate(end.wanted[-1])]
        windows: list[Any] = [
            start.reads[0],
            [((first, first + bands),), *items],
            *([] if approx is None else end.reads[:1]),
        ]
        graph.add_on_mosaics(end.block, partial(shrink_tile, start, end), windows)
    return graph.whole(cuts)


def _in_two_sweeps(op: Denoising, given: Array, sigma: Array | None) -> Array:
    (x, gaps), inside = _prepared(op, given), op.inside(given.shape)
    box = tuple(part.indices(n)[:2] for part, n in zip(inside, x.shape, strict=True))
    forward, inverse, job, longest = (
        op.forward,
        op.inverse,
        Survey(op, box, sigma is None),
        longest_chunks(x, op.forward),
    )
    signals, summaries, firsts = [x], list[Array](), [0]
    while firsts[-1] < len(forward):
        approx, summary, depth = _first_sweep(job, signals[-1], forward[firsts[-1] :], firsts[-1], longest)
        signals, summaries, firsts = [*signals, approx], [*summaries, summary], [*firsts, firsts[-1] + depth]
    thresholds, y = _all_thresholds(job, x, sigma, summaries), None
    for i, (first, stop) in reversed(list(enumerate(itertools.pairwise(firsts)))):
        cuts = (
            analysis_cuts(signals[i], forward[first:], longest)[0] if i else [sorted({*ends_of(c)}) for c in x.chunks]
        )
        source, gaps = (signals[i], gaps) if i else _prepared(op, computed_again(given, thresholds if y is None else y))
        group = forward[first:stop], inverse[len(inverse) - stop : len(inverse) - first]
        y = _second_sweep(source, group, thresholds, first * job.op.details, y, cuts)
    return y[inside].rechunk(given.chunks).map_blocks(as_task(_with_gaps), gaps, chunks=given.chunks, meta=given._meta)  # type: ignore[index]


def _mirrored_block(margins: dict[int, int], last: Sequence[int], x: Array, block_id: Sequence[int]) -> Array:
    for axis, margin in margins.items():
        stop = x.shape[axis] + margin * (block_id[axis] == last[axis])
        x = extend(x, axis, "symmetric", -margin * (block_id[axis] == 0), stop)
    return x


def _mirrored(x: Array, margins: dict[int, int]) -> Array:
    """Continue `x` in mode "symmetric" on both sides of some axes. The outer chunks grow."""
    for axis, margin in margins.items():
        n = x.shape[axis]
        ends = [0, *(end for end in ends_of(x.chunks[axis]) if margin <= end <= n - margin), n]
        x = x.rechunk({axis: tuple(b - a for a, b in itertools.pairwise(ends))})
    chunks = [list(lengths) for lengths in x.chunks]
    for axis, side in itertools.product(margins, (0, -1)):
        chunks[axis][side] += margins[axis]
    task = as_task(partial(_mirrored_block, margins, [count - 1 for count in x.numblocks]))
    return x.map_blocks(lambda block, block_id: task(block, block_id), chunks=tuple(map(tuple, chunks)), meta=x._meta)


def _prepared(op: Denoising, x: Array) -> tuple[Array, Array]:
    """Return `x` with its gaps filled, each by its own chunk, and a small record of them for each chunk."""
    axes, ones = tuple(from_end(axis, x.ndim) for axis in op.item_axes()), [(1,) * n for n in x.numblocks]
    gaps = x.map_blocks(as_task(partial(_recorded, axes)), chunks=ones, meta=np.empty((0,) * x.ndim, object))
    x = x.map_blocks(as_task(partial(_plugged, axes)), gaps, chunks=x.chunks, meta=x._meta)
    return x if op.is_decimated else _mirrored(x, op.margins_by_axis()), gaps


def _recorded(axes: tuple[int, ...], x: Array) -> tuple[Array, Array] | None:
    return None if not x.size or (bad := gaps_of(x, axes)) is None else (bad, x[bad])


def _plugged(axes: tuple[int, ...], x: Array, gaps: Any) -> Array:
    return plugged(x, gaps[0], axes) if gaps else x


def _with_gaps(y: Array, gaps: Any) -> Array:
    if gaps:
        y = y.copy()
        y[gaps[0]] = gaps[1]
    return y


def prepare_denoising(op: Denoising, x: Array, *_: Array) -> Job | None:
    across = any(x.numblocks[axis] > 1 for axis in op.item_axes())
    return as_job(lambda op, x, sigma=None: [_in_two_sweeps(op, x, sigma)], op) if across else None


def _noise_level(op: NoiseLevel, x: Array) -> list[Array]:
    """For its method, what the first sweep calls a threshold is the noise in the band."""
    job = Survey(op.of, tuple((0, n) for n in x.shape), True)
    _, summary, _ = _first_sweep(job, x := _prepared(op.of, x)[0], op.of.forward, 0, longest_chunks(x, op.of.forward))
    return [_all_thresholds(job, x, None, [summary])[-1] / op.of.gains[-1]]


def prepare_noise_level(op: NoiseLevel, x: Array) -> Job | None:
    return as_job(_noise_level, op) if any(x.numblocks[axis] > 1 for axis in op.item_axes()) else None
