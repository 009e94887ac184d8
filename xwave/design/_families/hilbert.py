"""Pairs of wavelets that are nearly Hilbert transforms of each other, by Selesnick's common factor."""

import itertools
import math
from typing import Any

import numpy as np

from ..._backends import Array, Namespace
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, placed
from ..._kept import kept
from .._extended import all_roots, context, convolve

MAX_HALF_LENGTH = 20


def _thiran(order: int) -> list[Any]:
    """Return the denominator of the all-pass filter whose delay is half a sample, maximally flat at 0."""
    half = context().mpf(0.5)
    ratios = ((order - k) * (order - k - half) / ((k + 1) * (k + 1 + half)) for k in range(order))
    return list(itertools.accumulate(ratios, lambda a, b: a * b, initial=2 * half))


def _cofactor(known: list[Any]) -> list[Any]:
    """Return the shortest symmetric r for which r times the autocorrelation of `known` is half-band."""
    mp, s, m = context(), convolve(known, known[::-1]), len(known) - 1

    def at(lag: int) -> Any:
        return s[m + lag] if abs(lag) <= m else 0

    rows = [[at(2 * i - k) + (at(2 * i + k) if k else 0) for k in range(m)] for i in range(m)]
    side = list(mp.lu_solve(mp.matrix(rows), mp.matrix([1] + [0] * (m - 1))))
    return side[:0:-1] + side


def _nearest_linear_phase(zeros: list[Any]) -> list[Any]:
    """Choose z or 1/z for each zero, which stands for its conjugate too. The other choice negates its phase."""
    delay = np.exp(-1j * np.linspace(0, np.pi / 2, 64))
    phases = np.array([sum(np.angle(1 - w * delay) for w in {complex(z), complex(z).conjugate()}) for z in zeros])
    omega = -np.angle(delay)
    phases -= np.outer(phases @ omega / (omega @ omega), omega)
    signs = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=len(zeros) - 1)])
    return [z ** int(sign) for z, sign in zip(zeros, signs[np.abs(signs @ phases).max(axis=1).argmin()], strict=True)]


@kept
def _lowpass_pair(moments: int, order: int) -> list[Array]:
    mp, allpass, common = context(), _thiran(order), [math.comb(moments, k) for k in range(moments + 1)]
    r = _cofactor(convolve(common, allpass))
    inner = [z for z in all_roots(r, np.roots(np.array(r, float))) if abs(z) < 1 - 1e-12]
    if len(inner) != len(r) // 2:
        raise DesignError(f"no Hilbert pair has moments={moments} and order={order}; change one of them")
    for z in _nearest_linear_phase(sorted((z for z in inner if z.imag >= 0), key=lambda z: z.real)):
        common = convolve(common, [1, -2 * z.real, abs(z) ** 2] if z.imag else [1, -z])
    pair = [convolve(common, d) for d in (allpass, allpass[::-1])]
    return [np.array([float(mp.sqrt(2) * tap / mp.fsum(taps)) for tap in taps]) for taps in pair]


def hilbert_pair(moments: int, order: int, *, xp: Namespace | None = None) -> tuple[FilterBank, FilterBank]:
    """Return two orthonormal banks of 2·(moments + order) taps, the second half a sample behind the first.

    Their wavelets make a nearly analytic ψ₁ + iψ₂, as `xwave.dualtree` needs. A higher `order` makes it more so. The
    two numbers may add up to 20.

    Notes
    -----
    H is F times D, and G is F times D reversed, where D is the denominator of Thiran's all-pass filter of this order.
    F has the zeros at −1, and is otherwise the spectral factor, nearest to linear phase, that makes both orthonormal.

    Examples
    --------
    >>> h, g = (bank.rec_lo for bank in xwave.design.hilbert_pair(4, 2))
    >>> round(float(np.arange(12) @ (g - h) / h.sum()), 9)
    0.5
    """
    moments = integer("moments", moments, 1, MAX_HALF_LENGTH - 1)
    h, g = _lowpass_pair(moments, integer("order", order, 1, MAX_HALF_LENGTH - moments))
    return placed(FilterBank.orthogonal(h), xp), placed(FilterBank.orthogonal(g), xp)
