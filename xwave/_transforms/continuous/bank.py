"""The steps for the rows of the time-frequency transform: c = IDFT(Ψ · DFT(period)), over positive frequencies.

A short wavelet filters overlapping blocks that stay in cache. It would be long if its spectrum were cut off at Nyquist,
so the signal is made analytic first, and the spectrum can then fade out over the negative frequencies. A long wavelet
lives on few bins of the period, and the chirp z-transform adds those up.
"""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.fourier import fft
from ..._backends.tables import Resident
from ..._operations.spectra import SMALLEST_SIZE, Blocks, Chirp, Spectra, Step, Whole
from ..._signals.extension import frames
from ..._wavelets.analytic import Analytic, band, each, reach
from .convolution import aligned, block_length, power_of_two

_LONGEST_BLOCK = 2**16
_LONGEST_WHOLE = 2**14
_GROUP_BINS = 2**22
_TOGETHER = 2**13  # bins
_FADE_SAMPLES = 48  # what fading out adds to a wavelet's reach


def _fade(omega: Array) -> Array:
    """Return 1 on [0, π], falling to 0 at −π and 2π, to rounding and with a Gaussian's short reach."""
    from scipy.special import erfc

    return erfc((np.abs(omega - np.pi / 2) - np.pi) * 11.8 / np.pi) / 2


def _chirp(rows: Array, spectra: Array, period: int, hop: int, count: int, dtype: np.dtype[Any]) -> Chirp:
    def chirp(start: int, stop: int) -> Array:
        return np.exp(1j * np.pi / period * (np.arange(start, stop) ** 2 % (2 * period) * hop % (2 * period)))

    width = spectra.shape[1]
    size = min(block_length(width), power_of_two(count + width))
    valid = aligned(size - width + 1, count)
    blocks = frames(chirp, 1 - width, -(-count // valid), valid, size).conj()
    tables = spectra * chirp(0, width), fft("fft", np.roll(blocks, 1 - width, axis=-1)) / size, chirp(0, count)
    weights, blocks, factor = (Resident(partial(np.asarray, table.astype(dtype))) for table in tables)
    return Chirp(rows, weights, blocks, valid, factor)


class Bank:
    """The spectra gain[r] · Ψ(ω/omega[r]), times ω with `slope`, for `count` outputs `hop` apart."""

    def __init__(
        self,
        wavelets: Sequence[Analytic],
        omega: Array,
        gain: Array,
        period: int,
        hop: int,
        count: int,
        dtype: Any,
        slope: bool,
    ) -> None:
        self._wavelets, self._omega, self._gain, self._slope = wavelets, omega, gain, slope
        self._period, self._hop, self._count, self._dtype = period, hop, count, np.dtype(dtype)
        level = 1e-7 if self._dtype == np.complex64 else 2e-15
        self._low, self._high = each(band, wavelets, level / 4).T * omega
        self.steps: list[Step] = []
        rows, size = np.arange(len(omega)), period // hop
        if period <= _LONGEST_WHOLE and size * hop == period and size == power_of_two(size):
            self.steps.append(self._whole(rows))
            return
        is_cut = (self._low < 0) | (self._high > np.pi)
        halos = np.ceil(each(reach, wavelets, level) / omega + _FADE_SAMPLES * is_cut + 1)
        short = (4 * halos <= period) & (4 * halos <= max(_LONGEST_BLOCK, 64 * hop)) & (SMALLEST_SIZE * hop <= period)
        sizes = np.array([self._block_size(halo) if fits else 0 for halo, fits in zip(halos, short, strict=True)])
        for size in np.unique(sizes[short]).tolist():
            self.steps.append(self._blocks(rows[sizes == size], size, int(halos[sizes == size].max()), is_cut))
        widths = np.minimum(self._high * period / (2 * np.pi) + 1, period // 2 + 1).astype(int)
        lengths = np.array([block_length(width) for width in widths]) * ~short
        for length in np.unique(lengths[~short]).tolist():
            alike = rows[lengths == length]
            for some in np.array_split(alike, min(-(-len(alike) * length // _GROUP_BINS), len(alike))):
                spectra = np.array([self._sampled(row, np.arange(widths[some].max()), period) for row in some])
                self.steps.append(_chirp(some, spectra, period, hop, count, self._dtype))

    def _block_size(self, halo: float) -> int:
        bins = min(block_length(2 * halo), max(_LONGEST_BLOCK, 4 * halo + 4 * self._hop))
        return min(power_of_two(bins / self._hop), power_of_two(self._count + 2 * halo / self._hop + 1))

    def _sampled(self, rows: Any, bins: Array, length: int) -> Array:
        """`rows` is one, or one for each bin; they must have one wavelet."""
        omega = 2 * np.pi / length * bins
        values = self._wavelets[np.ravel(rows)[0]]._spectrum(omega / self._omega[rows]) * (self._gain[rows] / length)
        return values * omega if self._slope else values

    def _ends(self, rows: Array, length: int, low: float, high: float) -> tuple[Array, Array]:
        """Return the first bin of each row's band, and the one after its last."""
        ends = np.maximum(self._low[rows], low), np.minimum(self._high[rows], high)
        first, last = (np.floor(end / (2 * np.pi) * length).astype(int) for end in ends)
        return first, last + 1

    def _whole(self, rows: Array) -> Step:
        """Take a short period as one block. Narrow bands are sampled together, to spare Python's time."""
        n, bands = self._period, list[tuple[int, Array]]()
        first, stop = self._ends(rows, n, 0, np.pi)
        turns = (np.cumsum(stop - first) // _TOGETHER).tolist()
        for _, alike in itertools.groupby(rows.tolist(), lambda row: (turns[row], id(self._wavelets[row]))):
            some = list(alike)
            widths = stop[some] - first[some]
            ends = np.cumsum(widths)
            bins = np.arange(ends[-1]) + np.repeat(stop[some] - ends, widths)
            values = self._sampled(np.repeat(some, widths), bins, n).astype(self._dtype)
            bands += [(k, values[end - width : end]) for k, width, end in zip(first[some], widths, ends, strict=True)]
        return Whole(Spectra(rows, bands, n, n // self._hop, self._count))

    def _blocks(self, rows: Array, size: int, halo: int, is_cut: Array) -> Step:
        length, bands = size * self._hop, []
        advance = np.exp(2j * np.pi / length * (np.arange(length) * halo % length))  # to the block's first output
        fade = _fade(2 * np.pi / length * np.arange(-length // 2, length + 1)) if is_cut[rows].any() else None
        for row, first, stop in zip(rows, *self._ends(rows, length, -np.pi, 2 * np.pi), strict=True):
            k = np.arange(first, stop)
            values = self._sampled(row, k, length) * (1 if fade is None else fade[k + length // 2])
            bands.append((k[0], (values * advance[k % length]).astype(self._dtype)))
        filters = Spectra(rows, bands, length, size, aligned((length - 2 * halo) // self._hop, self._count))
        return Blocks(filters, halo, fade is not None)
