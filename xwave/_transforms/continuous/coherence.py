"""The smoothing that coherence needs: that of Torrence and Webster, scaled to the duration of any wavelet."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, beside, namespace, promoted, real_dtype, widest_float
from ..._backends.dense import matmul
from ..._backends.fourier import fft
from ..._backends.tables import Resident
from ..._wavelets.analytic import Analytic, duration
from .synthesis import spacings

# The Morlet wavelet, whose duration is 6√2 radians, decorrelates over 0.6 octaves.
_OCTAVES_TIMES_RADIANS = 0.6 * 6 * math.sqrt(2)


def _across_rows(omega: Array, octaves: float) -> Array:
    """Return the matrix of a box over ± `octaves`, whose two end rows count half."""
    order, matrix = np.argsort(-omega, kind="stable"), np.eye(len(omega))
    for i, spacing in enumerate(spacings(omega)[order]):
        if (width := round(min(2 * octaves / spacing, 4 * len(omega)))) > 2:
            box, at = np.r_[0.5, np.ones(width - 2), 0.5], i - width // 2 + np.arange(width)
            inside = (at >= 0) & (at < len(omega))
            matrix[order[i], order[at[inside]]] = box[inside]
    return matrix / matrix.sum(axis=1, keepdims=True)


class Smoother:
    """A Gaussian in time, as wide as each row's wavelet, and then a box across rows."""

    def __init__(self, wavelet: Analytic, omega: Array, n: int, real: Any) -> None:
        from scipy.fft import next_fast_len

        sigma = duration(wavelet) / math.sqrt(2) / omega
        self.reach = np.ceil(4 * sigma)
        self._size = next_fast_len(n + int(min(6 * sigma.max(), 2 * n)), real=True)
        gaussians = np.exp(-((sigma[:, None] * (2 * np.pi * np.fft.rfftfreq(self._size))) ** 2) / 2)
        self.box = _across_rows(omega, _OCTAVES_TIMES_RADIANS / duration(wavelet))
        self._gaussians, self._box = (Resident(partial(np.asarray, a.astype(real))) for a in (gaussians, self.box))

    def _smoothed(self, power: Array) -> Array:
        xp, ones, spectra = namespace(power), (1,) * (power.ndim - 2), fft("rfft", power, self._size)
        gaussians, box = (
            xp.reshape(a, (*ones, *a.shape)) for a in (t.beside(power) for t in (self._gaussians, self._box))
        )
        return matmul(box, fft("irfft", spectra * promoted(gaussians, spectra), self._size)[..., : power.shape[-1]])

    def coherence(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Return |S(a·b*)|² / (S|a|² · S|b|²), or 0 where either is lost in rounding; and the angle of a·b*.

        They are the rows of signals whose largest sample is 1.
        """
        xp, real = namespace(a), real_dtype(a)
        # An FFT rounds relative to the loudest part of a row, and powers have twice the range of the data.
        (a_re, a_im), (b_re, b_im) = (
            [xp.astype(part(c), widest_float(c)) for part in (xp.real, xp.imag)] for c in (a, b)
        )
        re, im = a_re * b_re + a_im * b_im, a_im * b_re - a_re * b_im
        zero, one = beside(0.0, re), beside(1.0, re)
        first, second = self._smoothed(a_re**2 + a_im**2), self._smoothed(b_re**2 + b_im**2)

        def is_heard(power: Array) -> Array:
            loudest = xp.max(power, axis=-1, keepdims=True)
            return power > 100 * float(xp.finfo(power.dtype).eps) * loudest + (4 * float(xp.finfo(real).eps)) ** 2

        heard = is_heard(first) & is_heard(second)
        scale = xp.sqrt(xp.where(heard, first, one)) * xp.sqrt(xp.where(heard, second, one))
        squared = xp.where(
            heard, xp.minimum((self._smoothed(re) / scale) ** 2 + (self._smoothed(im) / scale) ** 2, one), zero
        )
        return xp.astype(squared, real), xp.astype(xp.atan2(im, xp.where((re == 0) & (im == 0), one, re)), real)
