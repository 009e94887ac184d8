"""The Sobolev regularity of a scaling function, from its low-pass filter on the host."""

import numpy as np

from .._backends import Array
from .moments import count_zeros, division_matrix
from .rounding import widened

_MOST_REMOVED = 11  # beyond this, the rounding of the taps outweighs the eigenvalue 4^(−s)


def regularity(moments: int, rest: Array) -> float:
    """Return L − log₄ ρ(T), where |H|²/2 = cos^2L(ω/2) · G, `rest` is the taps of G, and T = (↓2) 2G."""
    k = np.arange(len(rest))
    transfer = 2 * np.pad(rest, len(k))[len(k) + 2 * k[:, None] - k]
    return moments - float(np.log2(np.abs(np.linalg.eigvals(transfer)).max())) / 2


def sobolev_exponent(h: Array, error: float | None = None) -> float:
    """Return the Sobolev exponent s of the scaling function of `h`.

    Dividing out only l of the zeros at −1 gives min(s, l). Stopping at the first l above s spares long
    filters an ill-conditioned division.
    """
    moments = count_zeros(h, error)
    h = np.trim_zeros(widened(h))
    most = min(moments, _MOST_REMOVED)
    for removed in [*range(2, most, 2), most]:
        rest = division_matrix(len(h), removed) @ h / h.sum()
        if (s := regularity(removed, np.correlate(rest, rest, "full"))) < removed - 0.1:
            break
    return s
