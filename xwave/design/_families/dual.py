"""The biorthogonal partner of a given low-pass filter."""

import bisect
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._backends import Array, entry, to_host
from ..._backends.precision import deliver
from ..._backends.tracing import eager, refuse_gradient
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, as_taps
from ..._filters.moments import convolution_matrix, count_zeros, moment_basis, symmetric_basis
from ..._filters.rounding import tap_error
from .._halfband.designs import MAX_TAPS, stopband_edge

_ACCURACY = 1e-12
# A moment that no freedom is left for still counts if it vanishes to 1e-9, as nearly as tabulated taps allow.
_MOMENT_WEIGHT = 1e-3
_GROWTH = 100  # of the taps' rounding, in the partner of an orthonormal filter


def _partners(h: Array, taps: int, delay: int, moments: int | None) -> tuple[Array, Array] | None:
    """Return one g with h * g half-band about `delay`, and the directions in which it is still free.

    If H is flat the equations alone are nearly singular, so they are solved together with the moments, and with
    all the further moments that the one solution has.
    """
    equations = convolution_matrix(h, taps)[delay % 2 :: 2]
    spare = taps - int(equations.any(axis=1).sum())
    symmetric = 2 * delay == len(h) + taps - 2 and np.abs(h - h[::-1]).max() <= _ACCURACY
    basis = symmetric_basis(taps, 0) if symmetric else np.eye(taps)

    def solve(count: int, weight: float = 1.0) -> tuple[Array, Array] | None:
        system = np.vstack([equations, weight * moment_basis(taps, taps)[:count]]) @ basis.T
        left, values, right = np.linalg.svd(system)
        rank, target = int((values > 1e-14 * values[0]).sum()), np.eye(len(system))[delay // 2]
        # An orthonormal filter's partner is its reverse, which the equations of a long one could not pin down.
        x = basis @ h[::-1] if len(h) == taps else np.zeros(len(basis))
        for _ in range(0 if np.abs(system @ x - target).max() < 1e-14 else 2):
            x += (target - system @ x) @ left[:, :rank] / values[:rank] @ right[:rank]
        return (x @ basis, right[rank:] @ basis) if np.abs(system @ x - target).max() <= _ACCURACY else None

    least = 1 if moments is None else moments
    if least >= taps:
        return None
    if (found := solve(least)) is None:
        return solve(least, _MOMENT_WEIGHT)
    if moments is not None and moments < spare:
        return found
    more = bisect.bisect(range(least + 1, taps), False, key=lambda count: solve(count) is None)
    return solve(least + more)


def _delays(h: Array, taps: int) -> Iterator[list[int]]:
    """Yield the places for the product's unit tap, from its middle outwards, with equally good ones together."""
    last = len(h) + taps - 2
    for delay in range(last // 2, -1, -1):
        yield sorted({delay, last - delay})


def _reverse(h: Array, error: float) -> Array | None:
    """Return the partner of a filter that is orthonormal to within the `error` of its taps, or None of any other.

    That is its reverse, corrected as far as the equations pin it down.
    """
    if len(h) % 2:
        return None
    equations, target = convolution_matrix(h, len(h))[1::2], np.eye(len(h) - 1)[len(h) // 2 - 1]
    miss = target - equations @ h[::-1]
    if np.abs(miss).max() > 4 * error * len(h) ** 0.5:
        return None
    return h[::-1] + np.linalg.lstsq(equations, miss, rcond=1 / _GROWTH)[0]


def _no_partner(h: Array, taps: int, moments: int | None) -> DesignError:
    lengths = (
        n for n in range(taps + 1, MAX_TAPS + 1) if any(_partners(h, n, d, moments) for d in next(_delays(h, n)))
    )
    advice = (
        f"try {length} taps"
        if (length := next(lengths, None))
        else f"no length up to {MAX_TAPS} has one. Ask for fewer; and H(z) and H(−z) must share no zero"
    )
    count = "any" if moments is None else moments
    return DesignError(f"lowpass has no partner of {taps} taps with {count} vanishing moments; {advice}")


def _quietest(g: Array, free: Array, stopband: float) -> tuple[float, Array]:
    """Return the least ∫|G(ω)|² dω over the stop band, and the filter that has it."""
    nodes, weights = np.polynomial.legendre.leggauss(2 * len(g) + 16)
    omega = np.pi * (stopband + (1 - stopband) * (nodes + 1) / 2)
    waves = np.sqrt(weights)[:, None] * np.exp(-1j * np.outer(omega, np.arange(len(g))))
    samples = np.vstack([waves.real, waves.imag])
    if len(free):
        g = g - np.linalg.lstsq(samples @ free.T, samples @ g, rcond=1e-13)[0] @ free
    return float(np.sum((samples @ g) ** 2)), g


def _most_central(h: Array, taps: int, moments: int | None, stopband: float) -> Array | None:
    for delays in _delays(h, taps):
        if found := [_quietest(*both, stopband) for d in delays if (both := _partners(h, taps, d, moments))]:
            return min(found, key=lambda pair: pair[0])[1]
    return None


@entry
@eager
def dual(lowpass: Any, taps: int, *, moments: int | None = None, stopband: float = 0.5) -> FilterBank:
    """Complete a low-pass filter to a biorthogonal bank, by solving for its partner.

    Parameters
    ----------
    lowpass : array, 1-D
        Becomes `rec_lo`, rescaled to sum to √2. At most 128 taps.
    taps : int
        The length of the partner, `dec_lo`; at most 128.
    moments : int, optional
        The partner's zeros at z = −1. By default all its freedom goes to them, and it has at least one.
    stopband : float
        Freedom that is left minimises the partner's energy above this fraction of Nyquist.

    Raises
    ------
    DesignError
        If there is no such partner.
    TypeError
        If `lowpass` is traced or needs a gradient. The search runs on the host.

    Notes
    -----
    The product of the two filters has its unit tap as near its middle as possible, so a symmetric filter
    gets a symmetric partner when the lengths allow one. A filter that is orthonormal to the rounding of its taps
    gets its reverse, at its own length, and the bank may then reconstruct only to that rounding.

    Examples
    --------
    >>> xwave.design.dual([1, 2, 1], 5).dec_lo[1:] * 8 / np.sqrt(2)
    array([-1.,  2.,  6.,  2., -1.])
    """
    given = as_taps(lowpass, "lowpass")
    refuse_gradient(given, "dual")
    h = to_host(given).astype(float)
    if h.ndim != 1 or not np.isfinite(h).all() or not abs(h.sum()) > 1e-8 * np.abs(h).sum():
        raise ValueError("lowpass must be a 1-D array of finite taps whose sum is not zero")
    error = max(tap_error(to_host(given)) * np.sqrt(2) / abs(h.sum()), 1e-15)
    whole = h * np.sqrt(2) / h.sum()  # with any tiny taps that were rounded to 0
    h = np.trim_zeros(whole)
    integer("the length of lowpass", len(h), 1, MAX_TAPS)
    taps, stopband = integer("taps", taps, 1, MAX_TAPS), stopband_edge(stopband)
    moments = None if moments is None else integer("moments", moments)
    g = _most_central(h, taps, moments, stopband)
    padded = len(h) < len(whole) and np.abs(h[[0, -1]]).min() > _GROWTH * error
    if taps == len(whole) and not padded and 0 < (1 if moments is None else moments) <= count_zeros(whole, error):
        reverse = _reverse(whole, error)
        if reverse is not None and (g is None or np.abs(g - reverse).max() > _GROWTH * error):
            g, h = reverse, whole
    if g is None:
        raise _no_partner(h, taps, moments)
    return FilterBank(*(deliver(f, given) for f in FilterBank.biorthogonal(g, h)))
