"""Zeros at z = −1: how to count them in a set of taps, and how to divide them out."""

from functools import lru_cache

import numpy as np

from .._backends import Array


@lru_cache(maxsize=64)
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


def count_zeros(taps: Array) -> int:
    """Return the number of zeros at −1 that host taps have, to the accuracy of published tables."""
    tolerance = max(1e-10, 4 * np.finfo(taps.dtype).eps)
    taps = np.trim_zeros(taps.astype(float))
    sizes = np.abs(moment_basis(len(taps), len(taps)) @ taps) / np.linalg.norm(taps)
    candidates = sizes[: np.argmax(sizes > tolerance) + 1]
    # In a very flat filter the first moment that does not vanish is tiny too, so look for the largest jump.
    return int(np.argmax(candidates / np.maximum.accumulate([tolerance * 1e-6, *candidates[:-1]])))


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


@lru_cache(maxsize=64)
def division_matrix(length: int, count: int) -> Array:
    """Return the matrix that divides `length` taps by ((1 + 1/z)/2)^count, by least squares."""
    if count == 0:
        return np.eye(length)
    return np.linalg.pinv(convolution_matrix(binomial_taps(count), length - count), rcond=0)
