"""Minimum phase from magnitude, through the cepstrum."""

import numpy as np

from .._backends import Array, constant, namespace


def grid_size(taps: int) -> int:
    """Return an FFT length at which the cepstrum of a well-behaved factor of `taps` taps has died out."""
    return 1 << max(64 * taps - 1, 1023).bit_length()


def minimum_phase_spectrum(log_power: Array) -> Array:
    """Return the minimum-phase H on the grid of a real FFT, given log |H|² there along the last axis."""
    xp = namespace(log_power)
    half = log_power.shape[-1] - 1
    # log H is the causal half of the cepstrum of |H|²; the two taps that both halves share count half.
    causal = np.concatenate([[0.5], np.ones(half - 1), [0.5], np.zeros(half - 1)])
    cepstrum = xp.fft.irfft(xp.astype(log_power, xp.complex128), n=2 * half)
    return xp.exp(xp.fft.rfft(cepstrum * constant(causal, log_power)))
