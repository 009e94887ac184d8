"""Daubechies' complex wavelets, which can be both orthonormal and symmetric."""

import math

import numpy as np

from ..._backends import Namespace, constant
from ..._backends.precision import prototype
from ..._checks import integer
from ..._filters.bank import FilterBank
from .._extended import context, convolve
from .roots import MAX_ROOT_ORDER, inner_zeros


def complex_daubechies(p: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the symmetric, orthonormal, complex bank with `p` vanishing moments and 2p taps, for odd p up to 63.

    Notes
    -----
    Of each conjugate pair of roots of B_p it takes one, with both of its zeros z and 1/z. Taking the upper and the
    lower in turn, as Lina and Mayrand do, keeps the imaginary parts small. Analysis uses the conjugate taps.

    Examples
    --------
    >>> (xwave.design.complex_daubechies(3).rec_lo[:3] * 32 / np.sqrt(2)).round(3)
    array([-1.5-1.936j,  2.5-1.936j, 15. +3.873j])
    """
    p, mp = integer("p", p, 1, MAX_ROOT_ORDER - 1), context()
    if p % 2 == 0:
        raise ValueError(f"only an odd p gives a symmetric filter, not {p}; use {p - 1} or {p + 1}")
    taps = [math.comb(p, k) for k in range(p + 1)]
    for i, z in enumerate(inner_zeros(p)):
        taps = convolve(taps, [1, -(mp.conj(z + 1 / z) if i % 2 else z + 1 / z), 1])
    scale = mp.sqrt(2) / mp.fsum(taps)
    return FilterBank.orthogonal(constant(np.array([complex(scale * tap) for tap in taps]), prototype(xp)))
