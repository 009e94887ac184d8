"""The integral of a wavelet, and the frequency that it stands for."""

from typing import Any

import numpy as np

from .._backends import Array, as_real, entry, to_host
from .continuous import DiscreteContinuousWavelet, closed_form
from .discrete import as_wavelet
from .refinement import refinement_level


def _sampled(wavelet: Any, precision: int) -> tuple[list[Array], Array]:
    """Return ψ, or the analysis and the synthesis ψ of a biorthogonal wavelet, and the points."""
    if isinstance(wavelet, str):
        wavelet = DiscreteContinuousWavelet(wavelet)
    elif not hasattr(wavelet, "wavefun"):
        wavelet = as_wavelet(wavelet)
    precision = refinement_level(precision, getattr(wavelet, "dec_len", 1), 1, "precision")
    *curves, t = map(to_host, wavelet.wavefun(precision))
    return curves[1::2] or curves, t


@entry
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


def named_centre(wavelet: Any) -> float | None:
    """Return the centre frequency of a wavelet that has one as a parameter."""
    known = closed_form(DiscreteContinuousWavelet(wavelet) if isinstance(wavelet, str) else wavelet)
    return known.center_frequency if known else None


@entry
def central_frequency(wavelet: Any, precision: int | None = None) -> float:
    """Return the frequency that a wavelet stands for, in cycles per unit of time.

    For "cmor", "shan" and "fbsp" that is the centre frequency in the name. For the others, and for all if a
    `precision` is given, it is PyWavelets' figure: the strongest in the discrete Fourier transform of ψ at
    2^precision points, 2⁸ by default.

    Examples
    --------
    >>> float(xwave.central_frequency("morl"))
    0.8125
    """
    if precision is None and (centre := named_centre(wavelet)) is not None:
        return np.float64(centre)
    (psi, *_), t = _sampled(wavelet, 8 if precision is None else precision)
    cycles = 1 + np.abs(np.fft.fft(psi)[1:]).argmax()
    return min(cycles, len(psi) - cycles) / np.float64(t[-1] - t[0])


@entry
def scale2frequency(wavelet: Any, scale: Any, precision: int | None = None) -> Array:
    """Return the frequency, in cycles per sample, that `cwt` sees at `scale`. See `central_frequency`.

    Examples
    --------
    >>> xwave.scale2frequency("cmor1.5-1.0", [2, 4])
    array([0.5 , 0.25])
    """
    return float(central_frequency(wavelet, precision)) / as_real(scale, "scale")


@entry
def frequency2scale(wavelet: Any, freq: Any, precision: int | None = None) -> Array:
    """Return the scale at which `cwt` sees `freq` cycles per sample."""
    return float(central_frequency(wavelet, precision)) / as_real(freq, "freq")
