"""The smoothing that coherence needs: that of Torrence and Webster, scaled to the duration of any wavelet."""

import math

import numpy as np

from ..._backends import Array, beside, is_complex, namespace, promoted, widest_float

# The Morlet wavelet, whose duration is 6√2 radians, decorrelates over 0.6 octaves.
_OCTAVES_TIMES_RADIANS = 0.6 * 6 * math.sqrt(2)


def conditioned(x: Array, mode: str) -> Array:
    """Return signals in the widest precision, with a peak of 1, and with no mean where the rows do not feel it.

    The rows round relative to the whole signal, and powers of extreme data would leave the range of a float.
    """
    xp, real = namespace(x), widest_float(x)
    x = xp.astype(x, xp.result_type(real, xp.complex64) if is_complex(x) else real)
    if mode not in ("zero", "antisymmetric"):
        x = x - xp.sum(x / int(x.shape[-1]), axis=-1, keepdims=True)
    peak = xp.max(xp.abs(x), axis=-1, keepdims=True)
    return x / promoted(xp.where(peak > 0, peak, beside(1.0, peak)), x)


def across_rows(durations: Array, omega: Array) -> Array:
    """Return the matrix of a box over ± some octaves, in steps to each row's nearest neighbour. Its ends count half."""
    heights, matrix = np.log2(omega), np.eye(len(omega))
    for row, height, octaves in zip(matrix, heights, _OCTAVES_TIMES_RADIANS / durations, strict=True):
        above = heights - height
        step = np.abs(above).min(where=np.abs(above) > 1e-9, initial=np.inf)
        if (width := round(2 * octaves / step)) > 2:
            inside = np.minimum(width // 2 - above / step, (width - 1) // 2 + above / step)
            row[:] = np.clip(np.round(inside, 6) + 0.5, 0, 1)
        row /= row.sum()
    return matrix


def widths(durations: Array, omega: Array) -> Array:
    """Return the σ of the Gaussian in time, in samples."""
    return durations / math.sqrt(2) / omega


def widened(reach: Array, sigma: Array, box: Array) -> Array:
    """Return the samples on each side that each row feels after smoothing, given those before."""
    reach = np.maximum(reach, np.ceil(4 * sigma))
    return np.array([reach[row > 0].max() for row in box])
