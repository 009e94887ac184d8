"""Search for the orthonormal wavelet of highest Sobolev regularity."""

import numpy as np

from ..._backends import Array, Namespace
from ..._filters.bank import FilterBank, placed
from ..._filters.regularity import regularity
from ..._kept import kept
from .._halfband.designs import even_taps, verified
from .._halfband.pinned import Pinned

MAX_SMOOTHEST_TAPS = 40


def _regularity(moments: int, touches: Array) -> float:
    """Return the Sobolev exponent of a pinned filter, or −∞ if a touching point is out of range."""
    if not ((touches > 0) & (touches < 0.45)).all():
        return -np.inf
    filt = Pinned(moments, touches)
    size = 2 * (moments + 4 * len(touches) - 1) + 1  # the taps of p/u^L; an odd grid never reaches u = 0
    u = np.cos(np.pi * np.arange(size // 2 + 1) / size) ** 2
    return regularity(moments, np.fft.fftshift(np.fft.irfft(filt(u) / u**moments, size)))


@kept
def _taps(taps: int) -> Array:
    from scipy.optimize import minimize

    moments, touches = taps // 2, np.zeros(0)
    best = _regularity(moments, touches)
    while moments > 2:
        # Trade two more moments for a zero pair: place it best beside the others, then move them all.
        def roughness(y: Array, fewer: int = moments - 2) -> float:
            return -_regularity(fewer, y)

        start = min((np.append(touches, y) for y in np.linspace(0.01, 0.3, 30)), key=roughness)
        options = {"xatol": 1e-7, "fatol": 1e-8, "adaptive": len(start) > 2}
        found = minimize(roughness, start, method="Nelder-Mead", options=options)
        if -found.fun <= best + 1e-6:
            break
        moments, touches, best = moments - 2, found.x, -found.fun
    return verified(Pinned(moments, touches).factor())


def smoothest(taps: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the orthonormal bank of highest Sobolev regularity that a local search finds, up to 40 taps.

    It starts from Daubechies' filter, and trades two moments at a time for a pair of zeros on the unit
    circle while that helps.

    Examples
    --------
    >>> round(xwave.properties.sobolev(xwave.design.smoothest(12)), 3)
    2.656
    """
    return placed(FilterBank.orthogonal(_taps(even_taps(taps, MAX_SMOOTHEST_TAPS))), xp)
