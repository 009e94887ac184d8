"""Minimum phase from magnitude, through the cepstrum."""

import numpy as np

from ..._backends import Array, constant, namespace


def grid_size(taps: int) -> int:
    """Return an FFT length at which the cepstrum of a well-behaved factor of `taps` taps has died out."""
    return 1 << max(64 * taps - 1, 1023).bit_length()


def minimum_phase_spectrum(log_power: Array) -> Array:
    """Return the minimum-phase H on the grid of a real FFT, given log |H|² there along the last axis."""
    xp = namespace(log_power)
    half = log_power.shape[-1] - 1
    # log H is the causal half of the cepstrum of |H|²; the two taps that both halves share count half.
    causal = np.concatenate([[0.5], np.ones(half - 1), [0.5], np.zeros(half - 1)])
    cepstrum = xp.fft.irfft(
        xp.astype(log_power, xp.complex64 if log_power.dtype == xp.float32 else xp.complex128), n=2 * half
    )
    return xp.exp(xp.fft.rfft(cepstrum * constant(causal, log_power)))


def from_amplitude(amplitude: Array, log_rest: Array, n: int) -> Array:
    """Return the 2n taps of the minimum-phase filter that has n of its zeros on the unit circle.

    On the grid of a real FFT, `amplitude` is ±|H| and `log_rest` is log |H|² without those zeros. The
    magnitude bypasses the logarithm, and the delay's angle is reduced exactly; else both would lose bits.
    """
    xp, size = namespace(amplitude), 2 * (amplitude.shape[-1] - 1)
    rest = minimum_phase_spectrum(log_rest)
    delay = constant(np.exp(-1j * np.pi * (np.arange(size // 2 + 1) * n % (2 * size)) / size), amplitude)
    return xp.fft.irfft(rest / xp.abs(rest) * amplitude * delay, n=size)[: 2 * n]
