"""Denoise one long signal a stretch at a time, by the two sweeps of sweeps.py, in little more memory than a stretch."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations.denoising import Denoising
from ..._operations.plans import Plan
from ..._operations.wiener import Wiener
from ..shared.mosaic import Mosaic
from .filtering import level_cuts, spans_of, tiles
from .sweeps import Survey, add_up, round_trips, shrink_tile, survey, thresholds_of

_STRETCH, _FINE_LEVELS = 2**19, 6


def in_stretches(
    op: Denoising, read: Callable[[int, int], Array], n: int, sigma: Array | None = None
) -> Iterator[tuple[int, Array]]:
    """Yield where each stretch of the result starts, and its samples. ``read(start, stop)`` gives the float64 input."""
    if n <= 2 * _STRETCH or not op.is_decimated:
        yield 0, op(read(0, n), *([] if sigma is None else [sigma]))[0]
        return
    job, forward, inverse = Survey(op, ((0, n),), sigma is None), op.forward, op.inverse

    def first_sweep(read: Callable[[int, int], Array], ends: list[int], plan: Plan, first: int) -> tuple[Array, Any]:
        parts = tiles(plan, ends[-1:], list(map(spans_of, level_cuts([ends], plan))), False)
        approximations, total = list[Array](), None
        for tile in parts:
            approx, summaries = survey(job, first, tile, read(*tile.spans[0][0]))
            approximations, total = [*approximations, approx], add_up(total, summaries) if total else summaries
        return np.concatenate(approximations), total

    ends, depth = [*range(0, n, _STRETCH), n], min(_FINE_LEVELS, len(forward))
    approx, fine = first_sweep(read, ends, forward[:depth], 0)
    if depth == len(forward):
        thresholds = thresholds_of(job, approx, (1,), sigma, fine)
    else:
        _, coarse = first_sweep(lambda *_: approx, [0, len(approx)], forward[depth:], depth)
        thresholds = thresholds_of(job, approx, (1,), sigma, fine, coarse)
        ((start, end),) = round_trips(approx.shape, (forward[depth:], inverse[:-depth]), [[0, len(approx)]])
        approx = shrink_tile(start, end, *map(Mosaic.whole, (approx, thresholds[depth:])))
    for start, end in round_trips((n,), (forward[:depth], inverse[-depth:]), [ends]):
        x, below = read(*start.spans[0][0]), approx[slice(*end.spans[0][0])]
        yield end.wanted[-1][0][0], shrink_tile(start, end, *map(Mosaic.whole, (x, thresholds[:depth], below)))


def wiener_in_stretches(
    op: Wiener, read: Callable[[int, int], Array], n: int, sigma: Array
) -> Iterator[tuple[int, Array]]:
    ((reach, _),) = op.reaches()
    for start in range(0, n, _STRETCH):
        first = max(start - reach, 0)
        yield start, op(read(first, min(start + _STRETCH + reach, n)), sigma)[0][start - first :][:_STRETCH]
