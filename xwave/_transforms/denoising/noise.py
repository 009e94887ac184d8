"""How much noise each band holds."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._backends import Array, constant, is_complex, namespace, real_dtype
from ..._engines import Taps
from ..._engines.shrinkage import median_magnitude
from ..._filters.bank import pick
from ..arguments import Axis

# The median magnitude of Gaussian noise of variance 1, real and complex.
MEDIAN_MAGNITUDE = {False: 0.6744897501960817, True: math.sqrt(math.log(2))}
_WIDEST_EDGE = 12  # details; a longer filter spreads an edge further, but faintly


def _convolve(a: Array, b: Array) -> Array:
    if isinstance(a, np.ndarray):
        return np.convolve(a, b)
    index = np.arange(a.shape[0] + b.shape[0] - 1)[:, None] - np.arange(b.shape[0])
    return namespace(a).sum(pick(a, index) * b, axis=1)


def _autocorrelations(lo: Taps, hi: Taps, levels: int) -> Iterator[tuple[Array, Array]]:
    """Yield those of both bands at each level, for white noise of variance 1. Their middles are the variances.

    A filter f turns the autocorrelation r into (↓2) r ∗ f ∗ f reversed.
    """
    xp = np if isinstance(lo, tuple) else namespace(lo)
    filters = [_convolve(f, xp.flip(f)) for f in map(xp.asarray, (lo, hi))]
    low = None
    for _ in range(levels):
        filtered = filters if low is None else [_convolve(low, f) for f in filters]
        low, high = (r[r.shape[0] // 2 % 2 :: 2] for r in filtered)
        yield low, high


@lru_cache(maxsize=64)
def _gains_along_axis(lo: Taps, hi: Taps, levels: int) -> list[list[Any]]:
    gains = [[r[r.shape[0] // 2] ** 0.5 for r in both] for both in _autocorrelations(lo, hi, levels)]
    return np.array(gains).tolist() if isinstance(lo, tuple) else gains


def band_gains(work: Sequence[Axis], levels: int) -> list[list[Any]]:
    """Return each detail's gain for white noise, level by level from the finest. An orthonormal bank has 1."""
    along = [
        (_gains_along_axis if isinstance(lo, tuple) else _gains_along_axis.__wrapped__)(lo, hi, levels)
        for _, (lo, hi, _, _), _ in work
    ]
    return [list(map(math.prod, itertools.product(*level)))[1:] for level in zip(*along, strict=True)]


@lru_cache(maxsize=64)
def approximation_gain(work: tuple[Axis, ...], levels: int) -> float:
    """Return the white noise that the approximation alone reconstructs, over that with an orthonormal bank."""
    variance = 1.0
    for axis in work:
        analysis, synthesis = ([*_autocorrelations(lo, lo, levels)][-1][0] for lo in axis.bank[::2])
        variance *= analysis @ synthesis
    return math.sqrt(abs(variance))


def flat_tolerance(work: Sequence[Axis], band: int, like: Array) -> float:
    """Return the most that a flat signal leaves in a detail, over what it leaves in the approximation.

    That is rounding, and what leaks through high-pass filters whose taps do not add up to 0.
    """
    eps = float(namespace(like).finfo(real_dtype(like)).eps)
    leak, rounding = 1.0, eps
    for i, axis in enumerate(reversed(work)):
        lo, hi = axis.bank[:2] if isinstance(axis.bank.dec_lo, tuple) else ((math.sqrt(2),), (1.0, -1.0))
        if band >> i & 1 and (gain := abs(math.fsum(lo))):
            leak, rounding = leak * abs(math.fsum(hi)) / gain, rounding * math.fsum(map(abs, hi)) / gain
    return min(2 * leak, 0.01) + min(rounding, 2 * eps)


def surrounded(uneven: Array, work: Sequence[Axis], spacing: int) -> Array:
    """Tell which of the details that are not flat have others like them on all sides, further than an edge reaches.

    An antisymmetric filter that is centred on a mirrored end gives 0 in noise too, so those places do not count as
    flat.
    """
    xp, inner = namespace(uneven), uneven
    for axis in work:
        reach, n = min(axis.taps // 2, _WIDEST_EDGE) * spacing, int(uneven.shape[axis.position])
        centred = (axis.taps - 1) // 4 if spacing == 1 else 0
        ends = np.isin(np.arange(n), (centred, n - 1 - centred))
        others = uneven | constant(ends.reshape([n if i == axis.position else 1 for i in range(uneven.ndim)]), uneven)
        inner = inner & xp.roll(others, reach, axis=axis.position) & xp.roll(others, -reach, axis=axis.position)
    return inner


def _only_edges(uneven: Array, work: Sequence[Axis], spacing: int, like: Array) -> Array:
    """Tell for each item whether its details that are not flat lie in thin lines, as those of clean edges do."""
    xp, axes, inner = namespace(uneven), tuple(axis.position for axis in work), surrounded(uneven, work, spacing)
    within, total = (xp.sum(xp.astype(mask, like.dtype), axis=axes, keepdims=True) for mask in (inner, uneven))
    return within < total / 4


def estimate(bands: Sequence[Array], band: int, work: Sequence[Axis], spacing: int) -> Array:
    """Estimate the standard deviation of the noise in one of a level's bands, for each item, from its median size.

    Flat regions hold no noise and do not count, whether their details are 0 or only the residue of rounding. Nor do
    the edges between them, if there is nothing else. `spacing` is how many samples of the band make one decimated.
    """
    x, xp = bands[band], namespace(bands[band])
    tolerance = flat_tolerance(work, band, x)
    median, share = median_magnitude(x, bands[0], tolerance, tuple(sorted(axis.position for axis in work)))
    if xp is not np or share.min() < 0.9:  # on other backends, looking would wait for the device
        clean = _only_edges(xp.abs(x) > tolerance * xp.abs(bands[0]), work, spacing, median)
        median = xp.where(clean, xp.zeros_like(median), median)
    return median / MEDIAN_MAGNITUDE[is_complex(x)]
