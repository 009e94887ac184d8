"""Frequency responses, and the Fourier transforms of φ and ψ."""

import math
from typing import Any

import numpy as np

from .._backends import Array, as_float, as_real, beside, constant, entry, kind, namespace, repeat
from .._wavelets.discrete import WaveletLike, as_bank
from ._sides import side


def _together(taps: Array, omega: Any) -> tuple[Array, Array]:
    """Bring taps and frequencies to one backend, and the taps to the precision of the frequencies."""
    omega = as_real(omega, "omega")
    if kind(omega) == "numpy" and kind(taps) != "numpy":
        omega = constant(omega, taps)
    return beside(taps, omega, "the taps"), omega


def _per_bank(values: Array, omega: Array) -> Array:
    """Give one value for each stacked bank the axes to broadcast against the frequencies."""
    return namespace(values).reshape(values, tuple(values.shape) + (1,) * omega.ndim)


def _response(taps: Array, omega: Array) -> Array:
    """Horner's rule in e^(−iω); a matrix product might run in reduced precision on a GPU."""
    xp, last = namespace(omega), taps.shape[-1] - 1
    delay = xp.exp(-1j * omega)
    start = _per_bank(taps[..., last], omega) * xp.ones_like(delay)
    return repeat(last, lambda i, total: total * delay + _per_bank(taps[..., last - 1 - i], omega), start)


def _infinite_product(h: Array, omega: Array) -> Array:
    xp = namespace(omega)
    h = h / xp.sum(h, axis=-1, keepdims=True)
    factors = 48 if omega.dtype == xp.float64 else 30
    # What is cut off is Φ(ω/2^K) = e^(−iμω/2^K) to second order, where μ is the centroid of h.
    centroid = _per_bank(xp.sum(h * constant(np.arange(h.shape[-1]) * 1.0, h), axis=-1), omega)
    smallest = omega / 2.0**factors

    def step(_: Any, state: tuple[Array, Array]) -> tuple[Array, Array]:
        product, w = state
        return product * _response(h, w), 2 * w

    return repeat(factors, step, (xp.exp(-1j * centroid * smallest), smallest))[0]


@entry
def frequency_response(taps: Any, omega: Any) -> Array:
    """Return H(ω) = Σ_k taps[k] e^(−iωk), with shape ``taps.shape[:-1] + omega.shape``.

    Examples
    --------
    >>> abs(xwave.properties.frequency_response([1, 2, 1], [0, np.pi / 2]))
    array([4., 2.])
    """
    taps = as_float(taps, "taps")
    if taps.ndim == 0 or taps.shape[-1] == 0:
        raise ValueError(f"taps must hold at least one tap along its last axis, not shape {tuple(taps.shape)}")
    return _response(*_together(taps, omega))


@entry
def scaling_spectrum(wavelet: WaveletLike, omega: Any, *, dual: bool = False) -> Array:
    """Return Φ(ω) = Π_{k≥1} H(ω/2^k)/H(0), the Fourier transform of φ.

    For a `FilterBank` of stacked filters the result has their batch axes, then those of `omega`.

    Examples
    --------
    >>> abs(xwave.properties.scaling_spectrum("haar", [0, np.pi])) * np.pi
    array([3.14159265, 2.        ])
    """
    return _infinite_product(*_together(side(as_bank(wavelet, real=False), dual)[0], omega))


@entry
def wavelet_spectrum(wavelet: WaveletLike, omega: Any, *, dual: bool = False) -> Array:
    """Return Ψ(ω) = G(ω/2) Φ(ω/2)/√2, the Fourier transform of ψ, where G is the high-pass filter.

    Examples
    --------
    >>> abs(xwave.properties.wavelet_spectrum("haar", [2 * np.pi])) * np.pi
    array([2.])
    """
    (h, w), (g, _) = (_together(taps, omega) for taps in side(as_bank(wavelet, real=False), dual))
    return _response(g, w / 2) * _infinite_product(h, w / 2) / math.sqrt(2)
