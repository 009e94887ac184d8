"""Denoise data that is too large to hold, a tile at a time, in two sweeps.

The first analyses each tile, and keeps only a summary of its details and a small approximation, which is denoised in
the same way. The second reads the tiles again, since keeping their details until the thresholds are known would hold
all of the data. It analyses a tile, shrinks its details, and synthesises it from those and the new approximation.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _engines
from ..._backends import Array, beside, is_complex, namespace, to_host
from ..._engines import Plan, output_shape
from ..._engines.dask.pieces import Box, assembled
from ..._engines.dask.transforms import Tile, analyze_tile, last_only, tiles
from ..._engines.plan.adjoint import other_order
from ..._engines.plan.mosaic import Mosaic
from ..._engines.portable.shrinkage import as_rows
from ..._engines.shrinkage import mean_square, shrink
from .noise import MEDIAN_MAGNITUDE, band_gains, flat_tolerance, surrounded
from .rules import bayes_threshold, sure_threshold, visu
from .settings import Settings
from .summaries import Summary, combined, sketch


class Job(NamedTuple):
    settings: Settings
    inside: Box  # the samples that are judged
    estimates: bool

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(sorted(axis.position for axis in self.settings.work))

    @property
    def details(self) -> int:
        return 2 ** len(self.settings.work) - 1


def _summary(job: Job, level: int, bands: Sequence[Array], band: int) -> Summary | None:
    x, axes, xp, work = bands[band], job.axes, namespace(bands[band]), job.settings.work
    if not (count := math.prod(x.shape[axis] for axis in axes)):
        return None
    few = x[tuple(slice(None, None, 7 if axis in axes else 1) for axis in range(x.ndim))]
    unit = xp.max(xp.abs(few), axis=axes, keepdims=True)  # squares of the data itself could overflow
    unit = xp.where((unit > 0) & (unit < np.inf), unit, beside(1.0, unit))
    norm = to_host(unit).ravel() * np.sqrt(count * to_host(mean_square(x, unit, axes)).ravel().astype(float))
    sizes = sketch(as_rows(xp.abs(x), axes), False) if job.settings.method == "sure" else None
    if not (job.settings.per_level or (job.estimates and level == 0 and band == job.details)):
        return Summary(count, norm, sizes, None, 0)
    uneven = ~((magnitudes := xp.abs(x)) <= flat_tolerance(work, band, x) * xp.abs(bands[0]))
    noise = sketch(as_rows(xp.where(uneven, magnitudes, beside(0.0, magnitudes)), axes), True)
    inner = noise.weights.sum(axis=1)
    if inner.min() < 0.9 * count:
        inner = to_host(
            xp.sum(surrounded(uneven, work, 2 << level if job.settings.shift_invariant else 1), axis=axes)
        ).ravel()
    return Summary(count, norm, sizes, noise, inner)


@np.errstate(all="ignore")
def survey(job: Job, first: int, tile: Tile, x: Array) -> tuple[Array, list[Summary | None]]:
    """Return a tile's approximation, and the summaries of its details. Its first level is number `first`."""
    summaries = []
    for j, level in enumerate(tile.plan):
        x, *details = _engines.run([x], (level,), False)
        judged = tile
        if job.settings.shift_invariant:
            box = tuple((max(a, c), min(b, d)) for (a, b), (c, d) in zip(tile.wanted[j], job.inside, strict=True))
            judged = tile._replace(wanted=[box] * len(tile.plan))
        bands = [band[judged.own(j)] for band in (x, *details)]
        summaries += [_summary(job, first + j, bands, 1 + i) for i in range(job.details)]
    return namespace(x).astype(x[tile.own(len(tile.plan) - 1)], x.dtype, copy=True), summaries


def add_up(*parts: Sequence[Summary | None]) -> list[Summary | None]:
    return list(map(combined, zip(*parts, strict=True)))


def _noise(summary: Any, is_complex: bool) -> Array:
    only_edges = summary.surrounded < summary.uneven.weights.sum(axis=1) / 4
    return np.where(only_edges, 0, summary.uneven.median()) / MEDIAN_MAGNITUDE[is_complex]


@np.errstate(all="ignore")
def thresholds_of(job: Job, like: Array, shape: tuple[int, ...], sigma: Array | None, *groups: Any) -> Array:
    """Return that of each band, from the finest, for the items of one chunk of the batch."""
    summaries, settings = [summary for group in groups for summary in group], job.settings
    gains = [gain for level in band_gains(settings.work, settings.level) for gain in level]
    if settings.per_level:
        noises = [_noise(summary, is_complex(like)) for summary in summaries]
    else:
        white = (
            _noise(summaries[job.details - 1], is_complex(like)) / gains[job.details - 1]
            if sigma is None
            else to_host(sigma)
        )
        noises = [np.broadcast_to(white.ravel(), math.prod(shape)) * gain for gain in gains]

    def threshold(summary: Any, noise: Array) -> Array:
        unit = np.where(noise > 0, noise, 1).astype(float)
        power = (summary.norm / unit) ** 2 / summary.samples
        if settings.method == "sure":
            z, weights = summary.sizes.sizes / unit[:, None], summary.sizes.weights
            return noise * sure_threshold(z, weights, weights.cumsum(axis=1), summary.samples, power, is_complex(like))
        samples = math.prod(b - a for axis, (a, b) in enumerate(job.inside) if axis in job.axes)
        return bayes_threshold(power, noise) if settings.method == "bayes" else visu(None, noise, (), samples)

    return beside(np.reshape(list(map(threshold, summaries, noises)), (-1, *shape)), like)


@np.errstate(all="ignore")
def shrink_tile(analysis: Tile, synthesis: Tile, x: Mosaic, *small: Mosaic) -> Array:
    """The `small` inputs are the thresholds and, if coarser levels were denoised apart, the approximation."""
    (own, *details), (thresholds, *given) = analyze_tile(analysis, x), assembled(small)
    details = [
        shrink(band, "soft", value, beside(0.0, own), True) for band, value in zip(details, thresholds, strict=True)
    ]
    (y,) = _engines.run(other_order([given[0] if given else own, *details], analysis.plan), synthesis.plan, True)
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
