"""Denoise a Dask array along chunked axes, in two sweeps.

The first analyses each chunk, and keeps only a summary of its details and a small approximation, which is denoised in
the same way. The second computes the chunks again, since keeping their details until the thresholds are known would
hold the whole array. One task then analyses a chunk, shrinks its details, and synthesises it from those and the new
approximation.
"""

import importlib
import itertools
import math
import operator
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import _engines
from ..._backends import Array, beside, is_complex, namespace, real_dtype, to_host
from ..._engines import Plan, output_shape
from ..._engines.dask.graphs import Box, Graph, as_task, ends_of
from ..._engines.dask.layouts import worthwhile
from ..._engines.dask.transforms import (
    Tile,
    analysis_cuts,
    analyze_tile,
    describe,
    last_only,
    level_cuts,
    longest_chunks,
    spans_of,
    tiles,
)
from ..._engines.plan.adjoint import other_order
from ..._engines.portable.shrinkage import as_rows
from ..._engines.shrinkage import mean_square, shrink
from .noise import MEDIAN_MAGNITUDE, band_gains, flat_tolerance, surrounded
from .rules import bayes_threshold, sure_threshold, visu
from .settings import Settings
from .summaries import Summary, combined, sketch

_FAN_IN = 16
_LARGEST_WINDOW_BYTES = 2**30


class _Job(NamedTuple):
    settings: Settings
    inside: Box  # the samples that are judged
    estimates: bool

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(sorted(axis.position for axis in self.settings.work))

    @property
    def count(self) -> int:
        return 2 ** len(self.settings.work) - 1


def _summary(job: _Job, level: int, bands: Sequence[Array], band: int) -> Summary | None:
    x, axes, xp, work = bands[band], job.axes, namespace(bands[band]), job.settings.work
    if not (count := math.prod(x.shape[axis] for axis in axes)):
        return None
    few = x[tuple(slice(None, None, 7 if axis in axes else 1) for axis in range(x.ndim))]
    unit = xp.max(xp.abs(few), axis=axes, keepdims=True)  # squares of the data itself could overflow
    unit = xp.where(unit > 0, unit, beside(1.0, unit))
    norm = to_host(unit).ravel() * np.sqrt(count * to_host(mean_square(x, unit, axes)).ravel().astype(float))
    sizes = sketch(as_rows(xp.abs(x), axes), False) if job.settings.method == "sure" else None
    if not (job.settings.per_level or (job.estimates and level == 0 and band == job.count)):
        return Summary(count, norm, sizes, None, 0)
    uneven = ~((magnitudes := xp.abs(x)) <= flat_tolerance(work, band, x) * xp.abs(bands[0]))
    noise = sketch(as_rows(magnitudes * uneven, axes), True)
    inner = noise.weights.sum(axis=1)
    if inner.min() < 0.9 * count:
        inner = to_host(
            xp.sum(surrounded(uneven, work, 2 << level if job.settings.shift_invariant else 1), axis=axes)
        ).ravel()
    return Summary(count, norm, sizes, noise, inner)


@np.errstate(all="ignore")
def _survey(job: _Job, first: int, tile: Tile, x: Array) -> tuple[Array, list[Summary | None]]:
    """Return a tile's approximation, and the summaries of its details. Its first level is number `first`."""
    summaries = []
    for j, level in enumerate(tile.plan):
        x, *details = _engines.run([x], (level,), False)
        judged = tile
        if job.settings.shift_invariant:
            box = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in zip(tile.wanted[j], job.inside, strict=True))
            judged = tile._replace(wanted=[box] * len(tile.plan))
        bands = [band[judged.own(j)] for band in (x, *details)]
        summaries += [_summary(job, first + j, bands, 1 + i) for i in range(job.count)]
    return namespace(x).astype(x[tile.own(len(tile.plan) - 1)], x.dtype, copy=True), summaries


def _add_up(*parts: Sequence[Summary | None]) -> list[Summary | None]:
    return list(map(combined, zip(*parts, strict=True)))


def _noise(summary: Any, is_complex: bool) -> Array:
    only_edges = summary.surrounded < summary.uneven.weights.sum(axis=1) / 4
    return np.where(only_edges, 0, summary.uneven.median()) / MEDIAN_MAGNITUDE[is_complex]


@np.errstate(all="ignore")
def _thresholds(job: _Job, like: Array, shape: tuple[int, ...], sigma: Array | None, *groups: Any) -> Array:
    """Return that of each band, from the finest, for the items of one chunk of the batch."""
    summaries, settings = [summary for group in groups for summary in group], job.settings
    gains = [gain for level in band_gains(settings.work, settings.level) for gain in level]
    if settings.per_level:
        noises = [_noise(summary, is_complex(like)) for summary in summaries]
    else:
        white = (
            _noise(summaries[job.count - 1], is_complex(like)) / gains[job.count - 1]
            if sigma is None
            else to_host(sigma)
        )
        noises = [np.broadcast_to(white.ravel(), math.prod(shape)) * gain for gain in gains]

    def threshold(summary: Any, noise: Array) -> Array:
        unit = np.where(noise > 0, noise, 1).astype(float)
        power = (summary.norm / unit) ** 2 / summary.count
        if settings.method == "sure":
            z, weights = summary.sizes.sizes / unit[:, None], summary.sizes.weights
            return noise * sure_threshold(z, weights, weights.cumsum(axis=1), summary.count, power, is_complex(like))
        samples = math.prod(b - a for axis, (a, b) in enumerate(job.inside) if axis in job.axes)
        return bayes_threshold(power, noise) if settings.method == "bayes" else visu(None, noise, (), samples)

    return beside(np.reshape(list(map(threshold, summaries, noises)), (-1, *shape)), like)


def _first_sweep(job: _Job, x: Array, plan: Plan, first: int, longest: Sequence[float]) -> tuple[Array, Array, int]:
    """Return the approximation after some levels of `plan`, the summaries by chunk of the batch, and the levels."""
    ends, lengths, _ = analysis_cuts(x, plan, longest)
    depth, chunk = worthwhile(plan, lengths), math.prod(x.chunksize)
    # What is kept between the sweeps must be small. An undecimated approximation never is.
    while depth < len(plan) and (
        job.settings.shift_invariant or math.prod(output_shape(x.shape, plan[depth - 1])) > max(4 * chunk, x.size // 48)
    ):
        depth += 1
    cuts = level_cuts(ends, group := plan[:depth])
    graph, batch = Graph("survey", [x], describe(group), repr((job, first, cuts))), dict[Any, list[Any]]()
    for tile in tiles(group, x.shape, list(map(spans_of, cuts)), False):
        key = graph.add(tile.block, partial(_survey, job, first, tile), tile.reads[:1])
        graph.tasks[part := (f"summary-{graph.name}", *tile.block)] = (operator.getitem, key, 1)
        batch.setdefault(tuple(0 if i in job.axes else k for i, k in enumerate(tile.block)), []).append(part)
    totals = {}
    for block, keys in batch.items():
        while len(keys) > _FAN_IN:
            sums = {
                (f"sum-{graph.name}", len(keys), i, *block): (_add_up, *keys[i : i + _FAN_IN])
                for i in range(0, len(keys), _FAN_IN)
            }
            graph.tasks.update(sums)
            keys = list(sums)
        totals[block] = (_add_up, *keys)
    chunks = [(1,) if i in job.axes else c for i, c in enumerate(x.chunks)]
    return graph.item(0, [c[-1] for c in cuts]), graph.array("summaries", totals, chunks), depth


def _all_thresholds(job: _Job, x: Array, sigma: Array | None, summaries: Sequence[Array]) -> Array:
    chunks = summaries[0].chunks
    if sigma is not None:
        sigma = importlib.import_module("dask.array").broadcast_to(sigma, summaries[0].shape).rechunk(chunks)
    graph = Graph("thresholds", [*summaries, *([] if sigma is None else [sigma])], repr(job))
    for block in np.ndindex(summaries[0].numblocks):
        task = as_task(partial(_thresholds, job, x._meta, tuple(map(operator.getitem, chunks, block))))
        graph.tasks[(graph.name, *block)] = (
            task,
            *(None if y is None else (y.name, *block) for y in (sigma, *summaries)),
        )
    tasks = {(0, *key[1:]): key for key in graph.tasks}
    return graph.array(
        0, tasks, [[job.count * job.settings.level], *chunks], np.empty((0,) * (x.ndim + 1), real_dtype(x))
    )


@np.errstate(all="ignore")
def _shrink_tile(analysis: Tile, synthesis: Tile, x: Array, thresholds: Array, approx: Array | None = None) -> Array:
    own, *details = analyze_tile(analysis, x)
    details = [
        shrink(band, "soft", value, beside(0.0, x), True) for band, value in zip(details, thresholds, strict=True)
    ]
    (y,) = _engines.run(other_order([own if approx is None else approx, *details], analysis.plan), synthesis.plan, True)
    return y[synthesis.own(len(synthesis.plan) - 1)]


def _second_sweep(
    x: Array, plans: tuple[Plan, Plan], thresholds: Array, first: int, approx: Array | None, cuts: Any
) -> Array:
    forward, inverse = plans
    bands = len(forward) * (2 ** len(forward[0]) - 1)
    ends = list(
        tiles(inverse, output_shape(x.shape, forward[-1]), [last_only(each, len(inverse)) for each in cuts], True)
    )
    # Along each axis, analysis makes just what synthesis reads.
    wanted: list[dict[int, Any]] = [{} for _ in cuts]
    for tile in ends:
        for axis, k in enumerate(tile.block):
            wanted[axis][k] = [box[axis] for box in tile.spans[-2::-1]]
    # A scheduler could put off a task that cuts the small inputs, and meanwhile load every chunk.
    inputs = [x, thresholds, *([] if approx is None else [approx])]
    graph = Graph("denoise", inputs, describe(forward + inverse), repr(cuts), cut=1)
    for start, end in zip(tiles(forward, x.shape, [list(w.values()) for w in wanted], False), ends, strict=True):
        window = tuple(b - a for a, b in start.spans[0])
        if math.prod(window) > max(_LARGEST_WINDOW_BYTES // x.itemsize, 8 * math.prod(x.chunksize)):
            raise ValueError(
                f"{len(forward)} levels need a window of shape {window} around each chunk of {x.chunksize}; "
                "use a lower level, a shorter wavelet or larger chunks"
            )
        items = [((0, 1),) if thresholds.shape[1 + i] == 1 else (span,) for i, span in enumerate(end.wanted[-1])]
        windows = [start.reads[0], [((first, first + bands),), *items], *([] if approx is None else end.reads[:1])]
        graph.add(end.block, partial(_shrink_tile, start, end), windows)
    return graph.whole(cuts)


def denoise_chunks(x: Array, sigma: Array | None, plans: tuple[Plan, Plan], inside: Box, settings: Settings) -> Array:
    """Denoise `x` by the analysis and the synthesis in `plans`, judging its details by their part `inside`."""
    (forward, inverse), job, longest = plans, _Job(settings, inside, sigma is None), longest_chunks(x, plans[0])
    signals, summaries, firsts = [x], [], [0]
    while firsts[-1] < len(forward):
        approx, summary, depth = _first_sweep(job, signals[-1], forward[firsts[-1] :], firsts[-1], longest)
        signals, summaries, firsts = [*signals, approx], [*summaries, summary], [*firsts, firsts[-1] + depth]
    thresholds, y = _all_thresholds(job, x, sigma, summaries), None
    for i, (first, stop) in reversed(list(enumerate(itertools.pairwise(firsts)))):
        cuts = (
            analysis_cuts(signals[i], forward[first:], longest)[0] if i else [sorted({*ends_of(c)}) for c in x.chunks]
        )
        source = signals[i] if i else _computed_again(x, thresholds if y is None else y)
        group = forward[first:stop], inverse[len(inverse) - stop : len(inverse) - first]
        y = _second_sweep(source, group, thresholds, first * job.count, y, cuts)
    return y


def _computed_again(x: Array, after: Array) -> Array:
    return importlib.import_module("dask.graph_manipulation").bind(x, after, seed=after.name)
