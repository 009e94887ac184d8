"""Symmetric biorthogonal pairs, which share out the zeros of a maxflat product filter."""

import itertools
from collections.abc import Collection

import numpy as np

from ..._backends import Namespace
from ..._checks import integer
from ..._filters.bank import FilterBank, placed
from .roots import inner_zeros, lowpass

MAX_MOMENTS = 24


def _order(first: tuple[str, int], second: tuple[str, int]) -> int:
    """Return the order of the product filter for two named counts of zeros at −1."""
    total = integer(*first, 1, MAX_MOMENTS) + integer(*second, 1, MAX_MOMENTS)
    if total % 2:
        raise ValueError(f"{first[0]}={first[1]} and {second[0]}={second[1]} must be both even or both odd")
    return total // 2


def _pair(moments: int, dual_moments: int, synthesis: Collection[int]) -> FilterBank:
    """Give `rec_lo` the zeros whose positions in `inner_zeros` are in `synthesis`, and `dec_lo` the rest."""
    zeros = list(enumerate(inner_zeros((moments + dual_moments) // 2)))
    return FilterBank.biorthogonal(
        lowpass(dual_moments, [w for i, z in zeros if i not in synthesis for w in (z, 1 / z)]),
        lowpass(moments, [w for i, z in zeros if i in synthesis for w in (z, 1 / z)]),
    )


def spline(n: int, n_dual: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the pair whose `rec_lo` is the B-spline filter of order `n`: PyWavelets' ``bior{n}.{n_dual}``.

    `dec_lo` has `n_dual` zeros at −1. The two orders have the same parity and are at most 24.

    Examples
    --------
    >>> xwave.design.spline(2, 2).dec_lo * 8 / np.sqrt(2)
    array([ 0., -1.,  2.,  6.,  2., -1.])
    """
    _order(("n", n), ("n_dual", n_dual))
    return placed(_pair(n, n_dual, ()), xp)


def cdf(moments: int, dual_moments: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the Cohen–Daubechies–Feauveau pair that is closest to orthogonal.

    `rec_lo` has `moments` zeros at −1 and `dec_lo` has `dual_moments`; they have the same parity and are
    at most 24. The other zeros are shared so that the two responses differ least. ``cdf(4, 4)`` is the 9/7
    pair of JPEG 2000.

    Examples
    --------
    >>> xwave.design.cdf(4, 4).rec_lo[4:8]
    array([ 0.78848562,  0.41809227, -0.04068942, -0.06453888])
    """
    zeros = [complex(z) for z in inner_zeros(_order(("moments", moments), ("dual_moments", dual_moments)))]
    omega = np.linspace(0, np.pi, 257)
    gains = np.ones((len(zeros), omega.size))
    for gain, z in zip(gains, zeros, strict=True):
        for root in {z, z.conjugate()}:
            gain *= np.abs((np.exp(1j * omega) - root) / (1 - root)) ** 2

    def mismatch(share: tuple[bool, ...]) -> tuple[float, int]:
        mask = np.array(share, bool)
        rec, dec = (np.cos(omega / 2) ** m * gains[s].prod(axis=0) for m, s in ((moments, mask), (dual_moments, ~mask)))
        degree = sum(2 if z.imag else 1 for z in itertools.compress(zeros, share))
        return round(float(np.mean((rec - dec) ** 2)), 10), degree  # a tie goes to the shorter rec_lo

    best = min(itertools.product((False, True), repeat=len(zeros)), key=mismatch)
    return placed(_pair(moments, dual_moments, np.flatnonzero(best).tolist()), xp)
