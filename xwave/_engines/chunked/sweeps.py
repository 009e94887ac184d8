"""Denoise data that is too large to hold, a tile at a time, in two sweeps.

The first analyses each tile, and keeps only a summary of its details and a small approximation, which is denoised in
the same way. The second reads the tiles again, since keeping their details until the thresholds are known would hold
all of the data. It analyses a tile, shrinks its details, and synthesises it from those and the new approximation.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Array, beside, is_complex, namespace, to_host
from ..._operations import from_end
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising
from ..._operations.filtering import Filtering
from ..._operations.plans import Plan, other_order, output_shape
from ..._operations.shrinkage import MeanSquare, MedianSize
from ..portable.irregular import CLEARLY_MORE, is_examined, is_patchy, rounded_level, short_details
from ..portable.rules import sure_threshold, visu
from ..portable.shrinkage import as_rows, bayes_threshold, soft, surrounded
from ..shared.mosaic import Mosaic
from .filtering import Tile, analyze_tile, last_only, tiles
from .pieces import Box, assembled
from .summaries import Sketch, Summary, combined, sketch

_EVERYWHERE = 0.99  # of a chunk's details; if so many are not flat, it needs no closer look


class Survey(NamedTuple):
    """What the first sweep is to find out."""

    op: Denoising
    inside: Box  # the samples that are judged
    estimates: bool

    @property
    def axes(self) -> tuple[int, ...]:
        return self.op.item_axes()


def _summary(job: Survey, level: int, bands: Sequence[Array], band: int) -> Summary | None:
    x, axes, xp = bands[band], job.axes, namespace(bands[band])
    if not (count := math.prod(x.shape[axis] for axis in axes)):
        return None
    few = x[tuple(slice(None, None, 7 if axis in axes else 1) for axis in range(x.ndim))]
    unit = xp.max(xp.abs(few), axis=axes, keepdims=True)  # squares of the data itself could overflow
    unit = xp.where((unit > 0) & (unit < np.inf), unit, beside(1.0, unit))
    (power,) = MeanSquare(tuple(from_end(axis, x.ndim) for axis in axes))(x, unit)
    norm = to_host(unit).ravel() * np.sqrt(count * to_host(power).ravel().astype(float))
    sizes = sketch(as_rows(xp.abs(x), axes), False) if job.op.method == "sure" else None
    if not (job.op.per_level or (job.estimates and level == 0 and band == job.op.details)):
        return Summary(count, norm, sizes, None, 0)
    return Summary(count, norm, sizes, *_uneven(job.op.median_size(level, band, x.ndim), x, bands[0]))


def _uneven(op: MedianSize, detail: Array, approximation: Array) -> tuple[Sketch, Array]:
    xp = namespace(detail)
    uneven = ~((sizes := xp.abs(detail)) <= op.tolerance * xp.abs(approximation))
    noise = sketch(as_rows(xp.where(uneven, sizes, beside(0.0, sizes)), op.axes), True)
    inner = noise.weights.sum(axis=1)
    if inner.min() < _EVERYWHERE * math.prod(detail.shape[axis] for axis in op.axes):
        inner = to_host(xp.sum(surrounded(op, uneven), axis=op.axes)).ravel()
    return noise, inner


def _with_short(job: Survey, finest: Any, x: Array) -> Summary:
    """Where the noise is everywhere, the finest band tells as much as a short filter would."""
    sizes, weights = finest.uneven
    if weights.sum(axis=1).min() < _EVERYWHERE * finest.samples:
        uneven = _uneven(*short_details(x, [from_end(axis, x.ndim) for axis in job.axes]))
    else:
        uneven = Sketch(sizes / job.op.gains[job.op.details - 1], weights), finest.surrounded
    return finest._replace(short=Summary(0, 0.0, None, *uneven))


@np.errstate(all="ignore")
def survey(job: Survey, first: int, tile: Tile, x: Array) -> tuple[Array, list[Summary | None]]:
    """Return a tile's approximation, and the summaries of its details. Its first level is number `first`."""
    summaries = []
    for j, level in enumerate(tile.plan):
        signal, (x, *details) = x, Filtering((level,), False)(x)
        judged = tile
        if not job.op.is_decimated:
            box = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in zip(tile.wanted[j], job.inside, strict=True))
            judged = tile._replace(wanted=[box] * len(tile.plan))
        bands = [band[judged.own(j)] for band in (x, *details)]
        summaries += [_summary(job, first + j, bands, 1 + i) for i in range(job.op.details)]
        if first + j == 0 and job.estimates and summaries[-1] and is_examined(x):
            summaries[-1] = _with_short(job, summaries[-1], signal)
    return namespace(x).astype(x[tile.own(len(tile.plan) - 1)], x.dtype, copy=True), summaries


def add_up(*parts: Sequence[Summary | None]) -> list[Summary | None]:
    return list(map(combined, zip(*parts, strict=True)))


def _median(summary: Any) -> Array:
    return np.where(summary.surrounded < summary.uneven.weights.sum(axis=1) / 4, 0, summary.uneven.median())


@np.errstate(all="ignore")
def thresholds_of(job: Survey, like: Array, shape: tuple[int, ...], sigma: Array | None, *groups: Any) -> Array:
    """Return that of each band, from the finest, for the items of one chunk of the batch."""
    summaries, gains = [summary for group in groups for summary in group], job.op.gains
    finest, magnitude = summaries[job.op.details - 1], MEDIAN_MAGNITUDE[is_complex(like)]
    white = _median(finest) / magnitude / gains[job.op.details - 1] if sigma is None else to_host(sigma).ravel()
    noises = [np.broadcast_to(white, math.prod(shape)) * gain for gain in gains]
    if job.op.per_level:
        noises = [_median(summary) / magnitude for summary in summaries]
    if finest.short:
        level = rounded_level(_median(finest.short), is_complex(like))
        level *= is_patchy(finest.surrounded, finest.uneven.weights.sum(axis=1), finest.samples)
        level *= level > CLEARLY_MORE * white
        noises = [np.maximum(noise, level * gain) for noise, gain in zip(noises, gains, strict=True)]

    def threshold(summary: Any, noise: Array) -> Array:
        if job.op.method == "wiener":
            return noise
        unit = np.where(noise > 0, noise, 1).astype(float)
        power = (summary.norm / unit) ** 2 / summary.samples
        if job.op.method == "sure":
            z, weights = summary.sizes.sizes / unit[:, None], summary.sizes.weights
            return noise * sure_threshold(z, weights, weights.cumsum(axis=1), summary.samples, power, is_complex(like))
        samples = math.prod(b - a for axis, (a, b) in enumerate(job.inside) if axis in job.axes)
        return bayes_threshold(power, noise) if job.op.method == "bayes" else visu(None, noise, (), samples)

    return beside(np.reshape(list(map(threshold, summaries, noises)), (-1, *shape)), like)


@np.errstate(all="ignore")
def shrink_tile(analysis: Tile, synthesis: Tile, x: Mosaic, *small: Mosaic) -> Array:
    """The `small` inputs are the thresholds and, if coarser levels were denoised apart, the approximation."""
    (own, *details), (thresholds, *given) = analyze_tile(analysis, x), assembled(small)
    details = [
        soft(band, value, band if isinstance(band, np.ndarray) else None)
        for band, value in zip(details, thresholds, strict=True)
    ]
    (y,) = Filtering(synthesis.plan, True)(*other_order([given[0] if given else own, *details], analysis.plan))
    return y[synthesis.own(len(synthesis.plan) - 1)]


def round_trips(
    shape: tuple[int, ...], plans: tuple[Plan, Plan], cuts: Sequence[Sequence[int]]
) -> list[tuple[Tile, Tile]]:
    """Return the analysis and the synthesis that make each block of the result."""
    forward, inverse = plans
    ends = list(
        tiles(inverse, output_shape(shape, forward[-1]), [last_only(each, len(inverse)) for each in cuts], True)
    )
    # Along each axis, analysis makes just what synthesis reads.
    wanted: list[dict[int, Any]] = [{} for _ in cuts]
    for tile in ends:
        for axis, k in enumerate(tile.block):
            wanted[axis][k] = [box[axis] for box in tile.spans[-2::-1]]
    return list(zip(tiles(forward, shape, [list(w.values()) for w in wanted], False), ends, strict=True))
