"""The biorthogonal partner of a given low-pass filter."""

import itertools
from typing import Any

import numpy as np

from ..._backends import Array, to_host
from ..._backends.precision import deliver
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, as_taps
from ..._filters.moments import convolution_matrix, moment_basis
from .._halfband.designs import MAX_TAPS, stopband_edge

_ACCURACY = 1e-12
_ROUNDED = 1e-9  # a moment that no freedom is left for still counts if it vanishes as nearly as tabulated taps allow


def _partners(h: Array, taps: int, delay: int, moments: int | None) -> tuple[Array, Array] | None:
    """Return one g with h * g half-band about `delay`, and the directions in which it is still free."""
    equations = convolution_matrix(h, taps)[delay % 2 :: 2]
    target = np.eye(len(equations))[delay // 2]
    left, values, right = np.linalg.svd(equations)
    rank = int((values > 1e-13 * values[0]).sum())
    g, free = left[delay // 2, :rank] / values[:rank] @ right[:rank], right[rank:]
    for count, row in enumerate(moment_basis(taps, taps)[:moments]):
        reach = free @ row
        if np.linalg.norm(reach) > _ROUNDED:  # spend one direction on this moment
            g = g - (g @ row) * (reach @ free) / (reach @ reach)
            free = np.linalg.svd(reach[None])[2][1:] @ free
        elif abs(g @ row) > _ROUNDED:
            if moments is not None or count == 0:
                return None
            break
    return (g, free) if np.abs(equations @ g - target).max() <= _ACCURACY else None


def _quietest(g: Array, free: Array, stopband: float) -> tuple[float, Array]:
    """Return the least ∫|G(ω)|² dω over the stop band, and the filter that has it."""
    nodes, weights = np.polynomial.legendre.leggauss(2 * len(g) + 16)
    omega = np.pi * (stopband + (1 - stopband) * (nodes + 1) / 2)
    waves = np.sqrt(weights)[:, None] * np.exp(-1j * np.outer(omega, np.arange(len(g))))
    samples = np.vstack([waves.real, waves.imag])
    if len(free):
        g = g - np.linalg.lstsq(samples @ free.T, samples @ g, rcond=1e-13)[0] @ free
    return float(np.sum((samples @ g) ** 2)), g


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

    Notes
    -----
    The product of the two filters has its unit tap as near its middle as possible, so a symmetric filter
    gets a symmetric partner when the lengths allow one.

    Examples
    --------
    >>> xwave.design.dual([1, 2, 1], 5).dec_lo[1:] * 8 / np.sqrt(2)
    array([-1.,  2.,  6.,  2., -1.])
    """
    given = as_taps(lowpass, "lowpass")
    h = to_host(given).astype(float)
    if h.ndim != 1 or not np.isfinite(h).all() or not abs(h.sum()) > 1e-8 * np.abs(h).sum():
        raise ValueError("lowpass must be a 1-D array of finite taps whose sum is not zero")
    h = np.trim_zeros(h * np.sqrt(2) / h.sum())
    integer("the length of lowpass", len(h), 1, MAX_TAPS)
    taps, stopband = integer("taps", taps, 1, MAX_TAPS), stopband_edge(stopband)
    moments = None if moments is None else integer("moments", moments)
    last = len(h) + taps - 2

    def off_centre(delay: int) -> int:
        return abs(2 * delay - last)

    for _, delays in itertools.groupby(sorted(range(last + 1), key=off_centre), off_centre):
        found = [_quietest(*both, stopband) for d in delays if (both := _partners(h, taps, d, moments))]
        if found and (moments or 0) < taps:
            g = min(found, key=lambda pair: pair[0])[1]
            return FilterBank(*(deliver(f, given) for f in FilterBank.biorthogonal(g, h)))
    raise DesignError(
        f"lowpass has no partner of {taps} taps with {'any' if moments is None else moments} vanishing moments; "
        f"try {len(h) - 2 + (1 if moments is None else moments)} taps or more. No length has one if H(z) and H(−z) "
        "share a zero"
    )
