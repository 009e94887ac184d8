"""Every way to share a half-band filter's zeros between two low-pass filters."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ..._backends import Array, entry, namespace, to_host
from ..._backends.precision import deliver
from ..._backends.tracing import eager, refuse_gradient
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, as_taps
from .._extended import all_roots, context, convolve, nearest_solution, without_zeros_at_minus_one
from .._halfband.designs import MAX_TAPS, Halfband
from .wilson import count_moments


def _quotient(taps: Array, moments: int) -> list[Any]:
    """Return P/(1 + cos ω)^moments as a series in cos kω, after the least change that gives P those zeros exactly."""
    mp, n = context(), (len(taps) + 1) // 2
    # P(π) = 1 − 2 Σ p_k over odd k, and its derivatives there are sums of even powers of k.
    odd = nearest_solution(taps[n::2].tolist(), [k * k for k in range(1, n, 2)], ([0.5] + [0] * moments)[:moments])
    side = [odd[k // 2] if k % 2 else mp.mpf(k == 0) for k in range(n)]
    rest = without_zeros_at_minus_one(side[:0:-1] + side, 2 * moments)
    return [rest[len(rest) // 2], *(2 * tap for tap in rest[len(rest) // 2 + 1 :])]


def _real_factors(series: list[Any], eps: float) -> list[tuple[list[Any], int]]:
    """Return the real factors in 1/z of a series in cos kω, each with its multiplicity."""
    if len(series) < 2:
        return []
    mp = context()
    guesses = chebyshev.chebroots([float(c / series[-1]) for c in series])
    cosines = all_roots(chebyshev.cheb2poly(np.array(series, object))[::-1].tolist(), guesses)
    factors = []
    while cosines:
        c = cosines.pop()
        # Rounding splits a double root by its square root, and joining the two again changes P only by rounding.
        twin = next((other for other in cosines if abs(other - c) < 4 * eps**0.5), None)
        if twin is not None:
            cosines.remove(twin)
            c = (c + twin) / 2
            c = c.real if abs(c.imag) < eps else c
        count, z = 1 + (twin is not None), c + mp.sqrt(c * c - 1)
        if c.imag > 0:
            factors += [([1, -2 * w.real, abs(w) ** 2], count) for w in (z, 1 / z)]
        elif c.imag == 0:
            factors += [([1, -2 * c, 1], count)] if abs(c) < 1 else [([1, -w], count) for w in (z, 1 / z)]
    return factors


def _multiplied(factors: list[tuple[list[Any], int]], counts: Any, total: Any) -> Array:
    """Return the filter of sum `total` that has each factor so many times."""
    taps = [1]
    for (factor, _), count in zip(factors, counts, strict=True):
        for _ in range(count):
            taps = convolve(taps, factor)
    scale = total / sum(taps)
    return np.array([float(scale * tap) for tap in taps])


def _banks(factors: list[tuple[list[Any], int]], gain: Any, like: Array) -> Iterator[FilterBank]:
    for counts in itertools.product(*(range(count + 1) for _, count in factors)):
        others = [total - count for (_, total), count in zip(factors, counts, strict=True)]
        bank = FilterBank.biorthogonal(_multiplied(factors, others, gain), _multiplied(factors, counts, gain))
        yield FilterBank(*(deliver(taps, like) for taps in bank))


@entry
@eager
def split(product: Any) -> Iterator[FilterBank]:
    """Yield every real bank whose two low-pass filters multiply to a half-band filter, lazily.

    Parameters
    ----------
    product : array, 1-D, or Halfband
        Symmetric taps, at most 255, with centre tap 1 and zeros at even distances from it.

    Notes
    -----
    Each zero, or conjugate pair of zeros, goes to `rec_lo` or to `dec_lo`, so the banks can be astronomically many.
    Both filters have the sum √P(0), and are computed in extended precision and rounded once. A lopsided pair has
    large taps, and reconstructs only to rounding times the product of their norms.

    Examples
    --------
    >>> banks = xwave.design.split(xwave.design.maxflat(2))
    >>> sorted({np.trim_zeros(bank.rec_lo).size for bank in banks})
    [1, 2, 3, 4, 5, 6, 7]
    """
    given = as_taps(product.coefficients if isinstance(product, Halfband) else product, "product")
    refuse_gradient(given, "split")
    taps, eps = to_host(given).astype(float), float(namespace(given).finfo(given.dtype).eps)
    if taps.ndim != 1 or len(taps) % 2 == 0 or not np.abs(taps - taps[::-1]).max() <= 1000 * eps:
        raise ValueError("product must be a 1-D array of an odd number of finite taps, symmetric about the centre")
    even = taps[len(taps) // 2 :: 2]
    if np.abs(even - np.eye(1, len(even))[0]).max() > 1000 * eps or not taps.sum() > 0:
        raise ValueError(
            "product must be a half-band low-pass filter: from the centre every other tap is 1, 0, 0, ..., not "
            f"{np.array2string(even, precision=3, threshold=6)}, and the sum, here {taps.sum():.3g}, is positive"
        )
    taps[len(taps) // 2 % 2 :: 2] = np.arange(len(taps) // 2 % 2, len(taps), 2) == len(taps) // 2
    taps = np.trim_zeros((taps + taps[::-1]) / 2)
    integer("the length of product", len(taps), 1, 2 * MAX_TAPS - 1)
    moments = int(count_moments(taps, eps, (len(taps) + 1) // 4)) if len(taps) > 1 else 0
    series = _quotient(taps, moments) if len(taps) > 1 else [1]
    factors, total = [([1, 1], 2 * moments), *_real_factors(series, eps)], 2 if moments else sum(series)
    rebuilt = _multiplied(factors, [count for _, count in factors], total)
    if rebuilt.shape != taps.shape or np.abs(rebuilt - taps).max() > 1000 * eps:
        raise DesignError("the zeros of product cannot be found accurately enough to split it; use a shorter filter")
    return _banks(factors, context().sqrt(total), given)
