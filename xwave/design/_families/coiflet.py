"""Coiflets: orthonormal wavelets whose scaling function has vanishing moments too."""

import math
from functools import lru_cache

import numpy as np

from ..._backends import Array, Namespace
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, placed
from .._extended import context, convolve

MAX_COIFLET = 17


@lru_cache(maxsize=MAX_COIFLET)
def _taps(k: int) -> Array:
    """Solve for f in H/√2 = cos^2k(ω/2) [B_k(x) + x^k f(ω)], which has all the moments whatever f is."""
    mp, n = context(), 6 * k
    cosine, sine = ([mp.mpf(c) / 4 for c in taps] for taps in ([1, 2, 1], [-1, 2, -1]))
    term = [mp.sqrt(2)]
    for _ in range(k):
        term = convolve(term, cosine)
    h = np.zeros(n, object)  # z⁰ is tap 2k
    for j in range(k):
        h[k - j : 3 * k + j + 1] += math.comb(k + j - 1, j) * np.array(term)
        term = convolve(term, sine)
    for _ in range(20):  # Newton's method from f = 0 finds the solution that Daubechies tabulated
        residual = [mp.fdot(h[2 * m :], h) - (m == 0) for m in range(3 * k)]
        if max(map(abs, residual)) < 1e-55:
            return h.astype(float)
        cross = [0] * n + convolve(h, term[::-1]) + [0] * n  # Σ_i term[i] h[i + lag] sits at n + 4k + lag
        jacobian = [
            [cross[n + 4 * k + j + 2 * m] + cross[n + 4 * k + j - 2 * m] for j in range(2 * k)] for m in range(3 * k)
        ]
        # The moments make the first k equations follow from the others.
        step = mp.lu_solve(mp.matrix(jacobian[k:]), mp.matrix(residual[k:]))
        h = h - np.array(convolve(term, list(step)))
    raise DesignError(f"the coiflet of order {k} did not converge; choose a smaller k")


def coiflet(k: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the coiflet of 6k taps, for k from 1 to 17: ψ has 2k vanishing moments and φ has 2k − 1.

    Examples
    --------
    >>> xwave.design.coiflet(1).rec_lo.round(4)
    array([-0.0727,  0.3379,  0.8526,  0.3849, -0.0727, -0.0157])
    """
    return placed(FilterBank.orthogonal(_taps(integer("k", k, 1, MAX_COIFLET))), xp)
