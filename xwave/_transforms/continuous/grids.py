"""The frequencies of a continuous transform, and the cycles of each."""

import math
from typing import Any

import numpy as np

from ..._backends import Array, as_real
from ..._checks import output_fits
from ..._wavelets.analytic import Analytic, Morlet, band, duration
from ..arguments import setting

MAX_ROWS = 2**14


def default_frequencies(wavelet: Analytic, n: int, voices: float) -> Array:
    """Go from where the spectrum is at half height at Nyquist, down to where no sample is clear of the edges."""
    highest, lowest = 0.5 / band(wavelet, 0.5)[1], duration(wavelet) / (math.pi * n)
    count = int(max(math.log2(highest / lowest), 0) * voices) + 1
    output_fits(f"voices={voices:g}", [count], MAX_ROWS)
    return highest * 2 ** (-np.arange(count) / voices)


def checked_frequencies(frequencies: Any, fs: float) -> Array:
    values = np.atleast_1d(setting(as_real(frequencies, "frequencies"), "frequencies")).astype(float)
    if values.ndim > 1 or not 0 < len(values) <= MAX_ROWS:
        raise ValueError(f"frequencies must be a list of 1 to {MAX_ROWS} numbers, not of shape {values.shape}")
    if not (values > 0).all():
        raise ValueError(
            f"frequencies must be positive, not {values[~(values > 0)][0]:g}; "
            "for the negative ones of complex data, pass negative=True"
        )
    if values.min() <= 1e-12 * fs:
        raise ValueError(f"the frequency {values.min():g} is too low: it must be above fs/10¹² = {1e-12 * fs:g}")
    if values.max() > fs / 2 * (1 + 1e-7):
        raise ValueError(f"the frequency {values.max():g} is above Nyquist, fs/2 = {fs / 2:g}; check fs")
    return values


def checked_cycles(cycles: Any, wavelet: Analytic, frequencies: Any) -> tuple[Morlet, ...]:
    if wavelet != Morlet():
        raise ValueError(f"cycles is the omega of the Morlet wavelet, so give wavelet='morlet', not {wavelet}")
    values = setting(as_real(cycles, "cycles"), "cycles")
    if values.ndim and (frequencies is None or values.shape != (len(frequencies),)):
        raise ValueError(
            f"cycles must be one number, or one for each of the given frequencies, not of shape {values.shape}"
        )
    if not ((values >= 1) & (values <= 1000)).all():
        raise ValueError(f"cycles must be from 1 to 1000, not {cycles}")
    return tuple(map(Morlet, values.ravel().tolist()))
