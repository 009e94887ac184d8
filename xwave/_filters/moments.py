"""Zeros at z = −1: how to count them in a set of taps, and how to divide them out."""

import numpy as np

from .._backends import Array
from .._kept import kept
from .rounding import tap_error, widened

_TABULATED = 1e-10  # the relative accuracy of published taps that look exact


@kept
def moment_basis(length: int, count: int) -> Array:
    """Return orthonormal rows, of which the first L annihilate exactly the filters with L zeros at −1.

    They span (−1)^k k^j for j < count. Orthogonalising as the degree grows avoids the Vandermonde matrix.
    """
    t = np.linspace(-1, 1, length)
    rows = np.zeros((count, length))
    row = (-1.0) ** np.arange(length)
    for j in range(count):
        for _ in range(2):
            row = row - (rows[:j] @ row) @ rows[:j]
        rows[j] = row / np.linalg.norm(row)
        row = t * rows[j]
    return rows


def symmetric_basis(length: int, count: int) -> Array:
    """Return orthonormal rows that span the symmetric filters with at least `count` zeros at −1."""
    return moment_basis(length, length)[count + (count + length + 1) % 2 :: 2]


def count_zeros(taps: Array, error: float | None = None) -> int:
    """Return the number of zeros at −1 that host taps have, if each may be off by `error`.

    By default that follows from how they were rounded.
    """
    error = tap_error(taps) if error is None else error
    trimmed = np.trim_zeros(taps := widened(taps))
    if min(abs(trimmed[0]), abs(trimmed[-1])) > 100 * error:  # or else the zeros may be tiny taps, rounded away
        taps = trimmed
    norm = np.linalg.norm(taps)
    sizes, rounding = np.abs(moment_basis(len(taps), len(taps)) @ taps) / norm, error * len(taps) ** 0.5 / norm
    if error:
        count = int(np.sum(np.sqrt(np.cumsum(sizes[:-1] ** 2)) <= max(rounding, 1e-15)))
    else:  # in a very flat filter the first moment that does not vanish is tiny too, so look for the largest jump
        candidates = sizes[: np.argmax(sizes > _TABULATED) + 1]
        count = int(np.argmax(candidates / np.maximum.accumulate([1e-16, *candidates[:-1]])))
    # That moment can even lie below rounding. An orthonormal filter has at most Daubechies' number.
    lags = np.correlate(taps, taps, "full")[len(taps) + 1 :: 2] / norm**2
    return min(count, (len(taps) + 1) // 2) if np.abs(lags).max(initial=0) <= max(2 * rounding, _TABULATED) else count


def binomial_taps(count: int) -> Array:
    """Return the taps of ((1 + 1/z)/2)^count."""
    taps = np.ones(1)
    for _ in range(count):
        taps = np.convolve(taps, [0.5, 0.5])
    return taps


def convolution_matrix(taps: Array, columns: int) -> Array:
    """Return the matrix that convolves a vector of length `columns` with `taps`."""
    matrix = np.zeros((len(taps) + columns - 1, columns))
    for j in range(columns):
        matrix[j : j + len(taps), j] = taps
    return matrix


@kept
def division_matrix(length: int, count: int) -> Array:
    """Return the matrix that divides `length` taps by ((1 + 1/z)/2)^count, by least squares."""
    if count == 0:
        return np.eye(length)
    return np.linalg.pinv(convolution_matrix(binomial_taps(count), length - count), rcond=0)
