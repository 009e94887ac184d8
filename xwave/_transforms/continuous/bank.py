"""Compute the rows of the time-frequency transform: c = IDFT(Ψ · DFT(period)), over positive frequencies.

A short wavelet filters overlapping blocks that stay in cache. It would be long if its spectrum were cut off at Nyquist,
so the signal is made analytic first, and the spectrum can then fade out over the negative frequencies. A long wavelet
lives on few bins of the period, and the chirp z-transform adds those up.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, constant, namespace
from ..._backends.resident import Resident
from ..._engines.plan.extension import around
from ..._engines.plan.spectra import SMALLEST_SIZE, Spectra
from ..._engines.spectra import Rows, fft, frames
from ..._wavelets.analytic import Analytic, band, reach
from .convolution import aligned, block_length, power_of_two
from .periods import Period

_LONGEST_BLOCK = 2**16
_LONGEST_WHOLE = 2**14
_GROUP_BINS = 2**22
_FADE_SAMPLES = 48  # what fading out adds to a wavelet's reach


def _fade(omega: Array) -> Array:
    """Return 1 on [0, π], falling to 0 at −π and 2π, to rounding and with a Gaussian's short reach."""
    from scipy.special import erfc

    return erfc((np.abs(omega - np.pi / 2) - np.pi) * 11.8 / np.pi) / 2


class _Chirp:
    """Rows as sums over the first bins of the period, by k·t = (k² + t² − (t − k)²)/2: a filtering of a chirp."""

    def __init__(self, rows: Array, spectra: Array, period: int, hop: int, count: int, dtype: np.dtype[Any]) -> None:
        def chirp(start: int, stop: int) -> Array:
            return np.exp(1j * np.pi / period * (np.arange(start, stop) ** 2 % (2 * period) * hop % (2 * period)))

        self.rows, self.width = rows, spectra.shape[1]
        self.size = min(block_length(self.width), power_of_two(count + self.width))
        self.valid = aligned(self.size - self.width + 1, count)
        weights, factor = (spectra * chirp(0, self.width)).astype(dtype), chirp(0, count).astype(dtype)
        blocks = frames(chirp, 1 - self.width, -(-count // self.valid), self.valid, self.size).conj()
        blocks = (fft("fft", np.roll(blocks, 1 - self.width, axis=-1)) / self.size).astype(dtype)
        self.weights, self.factor, self.blocks = (Resident(partial(np.asarray, a)) for a in (weights, factor, blocks))

    def fill(self, out: Rows, period: Period) -> None:
        bins = period.spectrum[..., None, : self.width]
        weights = namespace(bins).reshape(self.weights.beside(bins), (*(1,) * (bins.ndim - 2), -1, self.width))
        filters = fft("fft", bins * weights, self.size)
        out.add_fixed_blocks(self.rows, self.blocks.beside(bins), filters, self.valid, self.factor.beside(bins))


class Bank:
    """The spectra gain[r] · Ψ(ω/omega[r]), times ω with `slope`, for `count` outputs `hop` apart."""

    def __init__(
        self, wavelet: Analytic, omega: Array, gain: Array, period: int, hop: int, count: int, dtype: Any, slope: bool
    ) -> None:
        self._wavelet, self._omega, self._gain, self._slope = wavelet, omega, gain, slope
        self._period, self._hop, self._count, self._dtype = period, hop, count, np.dtype(dtype)
        level = 1e-7 if self._dtype == np.complex64 else 2e-15
        self._low, self._high = (edge * omega for edge in band(wavelet, level / 4))
        self._steps: list[Callable[[Rows, Period], None]] = []
        rows, size = np.arange(len(omega)), period // hop
        if period <= _LONGEST_WHOLE and size * hop == period and size == power_of_two(size):
            self._steps.append(self._whole(rows))
            return
        is_cut = (self._low < 0) | (self._high > np.pi)
        halos = np.ceil(reach(wavelet, level) / omega + _FADE_SAMPLES * is_cut + 1)
        short = (4 * halos <= period) & (4 * halos <= max(_LONGEST_BLOCK, 64 * hop)) & (SMALLEST_SIZE * hop <= period)
        sizes = np.array([self._block_size(halo) if fits else 0 for halo, fits in zip(halos, short, strict=True)])
        for size in np.unique(sizes[short]).tolist():
            self._steps.append(self._blocks(rows[sizes == size], size, int(halos[sizes == size].max()), is_cut))
        widths = np.minimum(self._high * period / (2 * np.pi) + 1, period // 2 + 1).astype(int)
        lengths = np.array([block_length(width) for width in widths]) * ~short
        for length in np.unique(lengths[~short]).tolist():
            alike = rows[lengths == length]
            for some in np.array_split(alike, min(-(-len(alike) * length // _GROUP_BINS), len(alike))):
                spectra = self._sampled(some[:, None], np.arange(widths[some].max()), period)
                self._steps.append(_Chirp(some, spectra, period, hop, count, self._dtype).fill)

    def _block_size(self, halo: float) -> int:
        bins = min(block_length(2 * halo), max(_LONGEST_BLOCK, 4 * halo + 4 * self._hop))
        return min(power_of_two(bins / self._hop), power_of_two(self._count + 2 * halo / self._hop + 1))

    def _sampled(self, row: Any, bins: Array, length: int) -> Array:
        omega = 2 * np.pi / length * bins
        values = self._wavelet._spectrum(omega / self._omega[row]) * (self._gain[row] / length)
        return values * omega if self._slope else values

    def _bins(self, row: int, length: int, low: float, high: float) -> Array:
        ends = max(self._low[row], low), min(self._high[row], high)
        return np.arange(math.floor(ends[0] / (2 * np.pi) * length), math.floor(ends[1] / (2 * np.pi) * length) + 1)

    def _whole(self, rows: Array) -> Callable[[Rows, Period], None]:
        """Take a short period as one block."""
        n, bins = self._period, [self._bins(row, self._period, 0, np.pi) for row in rows]
        bands = [(k[0], self._sampled(row, k, n).astype(self._dtype)) for row, k in zip(rows, bins, strict=True)]
        filters = Spectra(rows, bands, n, n // self._hop, self._count)

        def fill(out: Rows, period: Period) -> None:
            half = period.spectrum[..., None, :]
            out.add_blocks(namespace(half).concat([half, 0 * half[..., 2:]], axis=-1), filters)

        return fill

    def _blocks(self, rows: Array, size: int, halo: int, is_cut: Array) -> Callable[[Rows, Period], None]:
        length, bands = size * self._hop, []
        advance = np.exp(2j * np.pi / length * (np.arange(length) * halo % length))  # to the block's first output
        fade = _fade(2 * np.pi / length * np.arange(-length // 2, length + 1)) if is_cut[rows].any() else None
        for row in rows:
            k = self._bins(row, length, -np.pi, 2 * np.pi)
            values = self._sampled(row, k, length) * (1 if fade is None else fade[k + length // 2])
            bands.append((k[0], (values * advance[k % length]).astype(self._dtype)))
        filters = Spectra(rows, bands, length, size, aligned((length - 2 * halo) // self._hop, self._count))
        return lambda out, period: out.add_filtered(
            partial(around, period.samples if fade is None else period.analytic), filters, halo
        )

    def __call__(self, x: Array, mode: str) -> Array:
        """Return the rows, (..., rows, count), of the finite signals `x`."""
        out, period = Rows(x, constant(0j, x), len(self._omega), self._count), Period(x, mode)
        for step in self._steps:
            step(out, period)
        return out.result()
