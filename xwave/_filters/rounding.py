"""Tell from the taps how they were rounded."""

import math

import numpy as np

from .._backends import Array

_FEWEST_DIGITS, _MOST_DIGITS = 3, 11
_TAPS_TRIED = 8
# Tables are printed with sums of 1, √2 or 2, and then scaled to the sum that the reader needs.
_SCALES = (1.0, math.sqrt(2), math.sqrt(0.5), 2.0, 0.5)


def widened(taps: Array) -> Array:
    return taps.astype(np.result_type(taps.dtype, float))


def _error_before_scaling(values: Array) -> float:
    """Return the last place of taps that were printed, and then scaled to a sum of exactly √2; or 0.

    The largest tap then lay within a few last places of where it is now. Each such value is tried on the others.
    """
    sizes = np.unique(np.abs(values))[::-1]
    if len(sizes) < 3 or abs(values.sum() - math.sqrt(2)) > 1e-14 * len(values):
        return 0.0
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        for scale in _SCALES:
            last_place = 10.0 ** (math.floor(math.log10(sizes[0] * scale)) - digits + 1)
            largest = round(sizes[0] * scale / last_place) + np.arange(-len(values), len(values) + 1)
            units = largest[largest > 0, None] * (sizes[:_TAPS_TRIED] / sizes[0])
            units *= 10.0 ** np.clip(digits - 1 - np.floor(np.log10(units)), 0, digits)
            for whole in np.rint(units[(np.abs(units - np.rint(units)) < 2e-15 * units).all(axis=1)]):
                if np.gcd.reduce(whole.astype(np.int64)) < 10:  # or else they are exact, small fractions
                    return last_place / scale
    return 0.0


def tap_error(taps: Array) -> float:
    """Return the most that printing or single precision has changed a host tap by, or 0 if neither shows.

    Printing counts for a whole last place, since tables are often cut off or copied from less exact ones.
    """
    if np.iscomplexobj(taps):
        return math.hypot(tap_error(taps.real), tap_error(taps.imag))
    eps, values = float(np.finfo(taps.dtype).eps), taps[taps != 0].astype(float)
    if not values.size:
        return 0.0
    largest = np.abs(values).max()
    for scale in _SCALES:  # a few binary digits are exact, as those of a spline are
        whole = values * scale * 2.0 ** (12 - math.frexp(largest * scale)[1])
        if np.abs(whole - np.rint(whole)).max() < 2**14 * np.finfo(float).eps:
            return 0.0
    single = eps * largest if eps > 1e-10 else 2**-23 * largest * bool((values == values.astype(np.float32)).all())
    for digits in range(1, 7 if single else _MOST_DIGITS + 1):
        for scale in _SCALES:
            printed = np.array([float(f"{value:.{digits}g}") for value in values * scale])
            if np.allclose(printed, values * scale, rtol=2**-23 if single else 4 * eps, atol=0):
                last_place = 10.0 ** (math.floor(math.log10(largest * scale)) - digits + 1)
                return last_place / scale if digits >= _FEWEST_DIGITS else single
    return single or _error_before_scaling(values)
