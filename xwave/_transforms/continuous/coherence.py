"""The smoothing that coherence needs: that of Torrence and Webster, scaled to the duration of any wavelet."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, beside, is_complex, namespace, promoted, real_dtype, widest_float
from ..._backends.dense import matmul
from ..._backends.fourier import fft
from ..._backends.tables import Resident
from ..._wavelets.analytic import Analytic, duration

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


def _across_rows(omega: Array, octaves: float) -> Array:
    """Return the matrix of a box over ± `octaves`, in steps to each row's nearest neighbour. Its ends count half."""
    heights, matrix = np.log2(omega), np.eye(len(omega))
    for row, height in zip(matrix, heights, strict=True):
        above = heights - height
        step = np.abs(above).min(where=np.abs(above) > 1e-9, initial=np.inf)
        if (width := round(2 * octaves / step)) > 2:
            inside = np.minimum(width // 2 - above / step, (width - 1) // 2 + above / step)
            row[:] = np.clip(np.round(inside, 6) + 0.5, 0, 1)
        row /= row.sum()
    return matrix


class Smoother:
    """A Gaussian in time, as wide as each row's wavelet, and then a box across rows."""

    def __init__(self, wavelet: Analytic, omega: Array, n: int, real: Any) -> None:
        from scipy.fft import next_fast_len

        sigma = duration(wavelet) / math.sqrt(2) / omega
        self._reach = np.ceil(4 * sigma)
        self._size = next_fast_len(n + int(min(6 * sigma.max(), 2 * n)), real=True)
        gaussians = np.exp(-((sigma[:, None] * (2 * np.pi * np.fft.rfftfreq(self._size))) ** 2) / 2)
        self._matrix = _across_rows(omega, _OCTAVES_TIMES_RADIANS / duration(wavelet)).astype(real, copy=False)
        self._gaussians, self._box = (Resident(partial(np.asarray, a)) for a in (gaussians.astype(real), self._matrix))

    def widened(self, reach: Array) -> Array:
        """Return the samples on each side that each row feels after smoothing, given those before."""
        reach = np.maximum(reach, self._reach)
        return np.array([reach[row > 0].max() for row in self._matrix])

    def _smoothed(self, power: Array) -> Array:
        xp, ones, spectra = namespace(power), (1,) * (power.ndim - 2), fft("rfft", power, self._size)
        gaussians, box = (
            xp.reshape(a, (*ones, *a.shape)) for a in (t.beside(power) for t in (self._gaussians, self._box))
        )
        return matmul(box, fft("irfft", spectra * promoted(gaussians, spectra), self._size)[..., : power.shape[-1]])

    def coherence(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Return |S(a·b*)|² / (S|a|² · S|b|²), or 0 where either is lost in rounding; and the angle of a·b*.

        They are the rows of `conditioned` signals.
        """
        xp, eps = namespace(a), float(namespace(a).finfo(real_dtype(a)).eps)
        a_re, a_im, b_re, b_im = xp.real(a), xp.imag(a), xp.real(b), xp.imag(b)
        re, im = a_re * b_re + a_im * b_im, a_im * b_re - a_re * b_im
        zero, one = beside(0.0, re), beside(1.0, re)
        first, second = self._smoothed(a_re**2 + a_im**2), self._smoothed(b_re**2 + b_im**2)

        def is_heard(power: Array) -> Array:
            """An FFT rounds relative to the loudest part of a row."""
            return power > 100 * eps * xp.max(power, axis=-1, keepdims=True) + (4 * eps) ** 2

        heard = is_heard(first) & is_heard(second)
        scale = xp.sqrt(xp.where(heard, first, one)) * xp.sqrt(xp.where(heard, second, one))
        squared = xp.where(
            heard, xp.minimum((self._smoothed(re) / scale) ** 2 + (self._smoothed(im) / scale) ** 2, one), zero
        )
        return squared, xp.atan2(im, xp.where((re == 0) & (im == 0), one, re))
