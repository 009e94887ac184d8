"""The zeros of a low-pass filter besides those at −1, which rounding would scatter among them."""

import numpy as np

from ..._backends import Array
from ..._checks import warn
from ..._filters.moments import division_matrix
from .._extended import all_roots, nearest_solution, without_zeros_at_minus_one
from .._families.maxflat import daubechies
from .._families.roots import MAX_ROOT_ORDER, inner_zeros

_EASY_MOMENTS = 12


def _of_daubechies(h: Array, p: int) -> Array:
    """A filter with her magnitude has z or 1/z* for each zero z of B_p, whichever it comes nearer to vanishing at."""
    inner = np.array([w for z in map(complex, inner_zeros(p)) for w in {z, z.conjugate()}])
    if np.allclose(h, daubechies(p).rec_lo, atol=1e-6):
        return inner
    residuals = [np.abs(np.polyval(f, inner)) / np.polyval(np.abs(f), np.abs(inner)) for f in (h, h[::-1].conj())]
    return np.where(residuals[0] < residuals[1], inner, 1 / inner.conj())


def other_zeros(h: Array, count: int) -> Array:
    """Return them for host taps that have `count` zeros at −1, and none at their ends."""
    if count <= _EASY_MOMENTS:
        return np.roots(division_matrix(len(h), count) @ h)
    if count == len(h) - 1:
        return np.zeros(0)
    if len(h) > 2 * MAX_ROOT_ORDER:
        warn(
            f"rounding hides the zeros of a filter of {len(h)} taps and {count} moments, so they are drawn only roughly"
        )
        return np.array(sorted(np.roots(h), key=lambda z: (abs(z + 1), z.imag))[count:])
    if 2 * count == len(h) and np.abs(np.correlate(h, h, "full")[len(h) + 1 :: 2]).max() < 1e-6:
        return _of_daubechies(h, count)
    # Each tap is right relative to its own size, so each is changed in proportion to give the zeros at −1 exactly.
    signs = (-1) ** np.arange(len(h))
    exact = nearest_solution(
        (signs * h).tolist(), range(-(len(h) // 2), len(h) - len(h) // 2), [0] * count, np.abs(h).tolist()
    )
    rest = without_zeros_at_minus_one([int(sign) * tap for sign, tap in zip(signs, exact, strict=True)], count)
    return np.array(list(map(complex, all_roots(rest, np.roots(np.array(rest, h.dtype))))))
