"""The non-negative half-band filter of least peak, as Rioul and Duhamel design it.

Its ripples fall to 0 and rise to one height, so it too is a `Pinned` filter. Newton's method moves the touching points
until the logarithms of the heights agree, which needs only the relative accuracy that `Pinned` has at any depth.
"""

import numpy as np

from ..._backends import Array
from ..._checks import DesignError
from .optimum import Band, even_touches, touch_slopes
from .pinned import Pinned


def _summits(filt: Pinned, edge: float) -> Array:
    """Return the highest point before each touch, and the edge."""
    low, high = np.r_[0, filt.touches[:-1]], filt.touches
    for _ in range(7):  # each round narrows the search eightfold, and a summit is flat
        u = np.linspace(low, high, 17)
        best, columns = filt(u.ravel()).reshape(u.shape).argmax(axis=0), np.arange(len(low))
        low, high = u[np.maximum(best - 1, 0), columns], u[np.minimum(best + 1, 16), columns]
    return np.r_[u[best, columns], edge]


def least_peak(moments: int, band: Band) -> tuple[Pinned, int]:
    """Return the filter with at least `moments` moments, and the number of Newton steps."""
    if band.edge == 0.5:
        raise DesignError(
            "with stopband=0.5 every filter has the peak 0.5, at the edge; raise stopband for peak='least'"
        )
    pairs, odd = divmod(band.taps // 2 - moments, 2)
    filt = Pinned(moments + odd, even_touches(moments + odd, pairs, band.edge))
    for iteration in range(100 if pairs else 0):
        band.refuse_below_rounding(band.energy(filt(band.nodes)))
        heights = filt(u := _summits(filt, band.edge))
        if np.ptp(np.log(heights)) < 1e-10:
            return filt, iteration
        slopes = np.c_[touch_slopes(filt, u)[0] / heights[:, None], -np.ones(pairs + 1)]
        step, gaps = np.linalg.solve(slopes, -np.log(heights))[:-1], np.diff([0, *filt.touches, band.edge])
        closing = np.max(-np.diff([0, *step, 0]) / gaps)  # no gap may lose more than half of its width
        filt = Pinned(filt.moments, filt.touches + step / max(2 * closing, 1))
    if pairs:
        raise DesignError(
            f"the equiripple design of {band.taps} taps did not converge; use fewer taps, or a higher stopband"
        )
    return filt, 0
