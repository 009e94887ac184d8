"""The inverse of the time-frequency transform.

Weighted by their spacing, the rows add up to the signal filtered by S(ω) = Σ w·Ψ/2. Filtering that sum by
G = 1/max(S, S_max/4) gives the signal back wherever the bank covers it, and never amplifies much.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, is_complex, namespace
from ..._backends.fourier import fft
from ..._backends.tables import Resident
from ..._signals.periods import Period, along_last
from ..._wavelets.analytic import Analytic, band, each


def spacings(omega: Array) -> Array:
    """Return the distance from each frequency to its neighbours, in octaves; infinite if it has none."""
    distinct, place, repeats = np.unique(omega, return_inverse=True, return_counts=True)
    return (np.gradient(np.log2(distinct)) / repeats)[place] if len(distinct) > 1 else np.full(len(omega), np.inf)


def row_weights(wavelets: Sequence[Analytic], omega: Array) -> Array:
    """Return w. It is the same for all rows of a geometric grid."""
    low, high = each(band, wavelets, 0.5).T
    return np.minimum(spacings(omega), np.log2(high / np.maximum(low, 0.25)))


class Synthesis:
    """S and G on the bins of a period."""

    def __init__(self, wavelets: Sequence[Analytic], omega: Array, period: int, mode: str, real: Any) -> None:
        self._mode, weights = mode, row_weights(wavelets, omega)
        cover = np.zeros(period // 2 + 1)
        for wavelet, peak, weight in zip(wavelets, omega * period / (2 * np.pi), weights, strict=True):
            low, high = band(wavelet, 1e-17)
            k = np.arange(max(int(low * peak), 1), min(int(high * peak) + 1, len(cover)))
            cover[k] += weight / 2 * wavelet._spectrum(k / peak)
        gain = 1 / np.maximum(cover, max(cover.max(), weights.max()) / 4)
        self._cover, self._gain = (Resident(partial(np.asarray, a, real)) for a in (cover, gain))

    def sum_of_rows(self, x: Array) -> Array:
        """Return Σ w·c/2 for the rows c of the positive frequencies of `x`, without computing them."""
        period = Period(x, self._mode)
        spectrum = period.spectrum * along_last(self._cover.beside(x), period.spectrum)
        return fft("ifft", spectrum, period.length)[..., : x.shape[-1]]

    def equalized(self, total: Array) -> Array:
        """Filter a sum of rows by G."""
        xp = namespace(total)
        if is_complex(total):
            real, imag = (xp.astype(self.equalized(part(total)), total.dtype) for part in (xp.real, xp.imag))
            return real + 1j * imag
        period = Period(total, self._mode)
        spectrum = fft("rfft", period.samples)
        spectrum = spectrum * along_last(self._gain.beside(total), spectrum)
        return fft("irfft", spectrum, period.length)[..., : total.shape[-1]]
