"""How much noise each band holds."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._backends import Array, namespace
from ..._filters.bank import pick
from ..._kept import kept
from ..._operations.denoising import MEDIAN_MAGNITUDE
from ..._operations.plans import Taps
from ..._signals.boundary import sources
from ..arguments import Axis

_LEAST_NOISE = 1e-13  # double precision has room for approximations that are much smaller than their samples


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
    filters = [_convolve(f, xp.flip(f)) for f in (np.array([lo, hi]) if isinstance(lo, tuple) else (lo, hi))]
    low = None
    for _ in range(levels):
        filtered = filters if low is None else [_convolve(low, f) for f in filters]
        low, high = (r[r.shape[0] // 2 % 2 :: 2] for r in filtered)
        yield low, high


def _gains_along_axis(lo: Taps, hi: Taps, levels: int) -> list[list[Any]]:
    gains = [[r[r.shape[0] // 2] ** 0.5 for r in both] for both in _autocorrelations(lo, hi, levels)]
    return np.array(gains).tolist() if isinstance(lo, tuple) else gains


_kept_gains = kept(_gains_along_axis)


def band_gains(work: Sequence[Axis], levels: int) -> list[list[Any]]:
    """Return each detail's gain for white noise, level by level from the finest. An orthonormal bank has 1."""
    along = [
        (_kept_gains if isinstance(lo, tuple) else _gains_along_axis)(lo, hi, levels) for _, (lo, hi, _, _), _ in work
    ]
    return [list(map(math.prod, itertools.product(*level)))[1:] for level in zip(*along, strict=True)]


@kept
def approximation_gain(work: tuple[Axis, ...], levels: int) -> float:
    """Return the white noise that the approximation alone reconstructs, over that with an orthonormal bank."""
    variance = 1.0
    for axis in work:
        analysis, synthesis = ([*_autocorrelations(lo, lo, levels)][-1][0] for lo in axis.bank[::2])
        variance *= analysis @ synthesis
    return math.sqrt(abs(variance))


def flat_tolerance(work: Sequence[Axis], band: int, eps: float) -> float:
    """Return the most that a flat signal leaves in a detail, over what it leaves in the approximation.

    That is rounding, and what leaks through high-pass filters whose taps do not add up to 0.
    """
    leak, rounding = 1.0, eps
    for i, axis in enumerate(reversed(work)):
        lo, hi = axis.bank[:2] if isinstance(axis.bank.dec_lo, tuple) else ((math.sqrt(2),), (1.0, -1.0))
        if band >> i & 1 and (gain := abs(math.fsum(lo))):
            leak, rounding = leak * abs(math.fsum(hi)) / gain, rounding * math.fsum(map(abs, hi)) / gain
    return min(2 * leak, 0.01) + max(2 * min(rounding, 2 * eps), _LEAST_NOISE)


@kept
def median_share(hi: tuple[float, ...], lengths: tuple[int, ...]) -> float:
    """Return the median size of the finest details of white noise, over what it would be if the data had no ends.

    Near a mirrored end a filter meets samples twice, and they partly cancel.
    """
    from scipy.special import erf

    deviations: Array = np.ones(1)
    shares: Array = np.ones(1)
    for n in lengths:
        short, units = min(n, 2 * len(hi) + n % 2), np.eye(2 * len(hi) + 1)
        windows = 2 * np.arange((short + len(hi) - 1) // 2)[:, None] + 1 - np.arange(len(hi))
        along = np.linalg.norm(np.array(hi) @ units[sources("symmetric", short, windows)], axis=1)
        along, counts = np.r_[along, 1], np.r_[along > 1e-6, (n - short) // 2]  # a detail of 0 counts as flat
        deviations, merged = np.unique(np.outer(deviations, along).round(3), return_inverse=True)
        shares = np.bincount(merged.ravel(), np.outer(shares, counts / counts.sum()).ravel())
    medians = np.linspace(0.01, 1.5, 150)
    below = erf(medians[:, None] / np.maximum(deviations * math.sqrt(2), 1e-9)) @ shares
    return float(np.interp(0.5, below, medians)) / MEDIAN_MAGNITUDE[False]
