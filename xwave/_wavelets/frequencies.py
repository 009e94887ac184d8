"""The integral of a wavelet, and the frequency that it stands for."""

from typing import Any

import numpy as np

from .._backends import Array, as_real
from .continuous import DiscreteContinuousWavelet
from .discrete import as_wavelet


def _sampled(wavelet: Any, precision: int) -> tuple[list[Array], Array]:
    """Return ψ, or the analysis and the synthesis ψ of a biorthogonal wavelet, and the points."""
    if isinstance(wavelet, str):
        wavelet = DiscreteContinuousWavelet(wavelet)
    elif not hasattr(wavelet, "wavefun"):
        wavelet = as_wavelet(wavelet)
    *curves, t = wavelet.wavefun(precision)
    return curves[1::2] or curves, t


def integrate_wavelet(wavelet: Any, precision: int = 8) -> tuple[Array, ...]:
    """Return ``(∫ψ, x)``, the running integral at the points of ``wavefun(precision)``.

    A biorthogonal wavelet gives ``(∫ψ_d, ∫ψ_r, x)``.

    Examples
    --------
    >>> xwave.integrate_wavelet("haar", 1)[0].round(9) + 0
    array([0. , 0.5, 0. , 0. ])
    """
    curves, t = _sampled(wavelet, precision)
    return (*(np.cumsum(psi) * (t[1] - t[0]) for psi in curves), t)


def central_frequency(wavelet: Any, precision: int = 8) -> float:
    """Return the strongest frequency in the discrete Fourier transform of ψ, in cycles per unit of time.

    Examples
    --------
    >>> float(xwave.central_frequency("morl"))
    0.8125
    """
    (psi, *_), t = _sampled(wavelet, precision)
    cycles = 1 + np.abs(np.fft.fft(psi)[1:]).argmax()
    return min(cycles, len(psi) - cycles) / np.float64(t[-1] - t[0])


def scale2frequency(wavelet: Any, scale: Any, precision: int = 8) -> Array:
    """Return the frequency, in cycles per sample, that `cwt` sees at `scale`.

    Examples
    --------
    >>> xwave.scale2frequency("cmor1.5-1.0", [2, 4])
    array([0.5 , 0.25])
    """
    return float(central_frequency(wavelet, precision)) / as_real(scale, "scale")


def frequency2scale(wavelet: Any, freq: Any, precision: int = 8) -> Array:
    """Return the scale at which `cwt` sees `freq` cycles per sample."""
    return float(central_frequency(wavelet, precision)) / as_real(freq, "freq")
