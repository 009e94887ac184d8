"""Design the steps that convolve one array with many long kernels, by overlapping FFTs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Array
from ..._backends.fourier import fft
from ..._operations.spectra import SMALLEST_SIZE, Blocks, Scalogram, Spectra

_SHORTEST_BLOCK = 2**10
# The spectra of all kernels could outweigh the output. Within these bounds, a small share of that is held.
_GROUP_BYTES, _KEPT_BYTES = (2**20, 2**24), (2**21, 2**26)


class Kernel(NamedTuple):
    """y[i] = Σ_j taps[j] · x[i + centre − j], with x zero past its ends."""

    length: int
    centre: int
    taps: Callable[[], Array]


def power_of_two(least: float) -> int:
    return max(1 << (int(np.ceil(least)) - 1).bit_length(), SMALLEST_SIZE)


def block_length(overlap: float) -> int:
    """Return a power of 4 of which `overlap` is at most a quarter. Each length costs its own FFT of the signal."""
    length = power_of_two(max(4 * overlap, _SHORTEST_BLOCK))
    return length << (length.bit_length() - 1) % 2


def aligned(valid: int, count: int) -> int:
    """Return how many of the `valid` outputs of a block to keep, of `count` in all: whole cache lines, if many."""
    return valid - valid % 16 if 256 <= valid < count else valid


def _band(spectrum: Array, first: int, dtype: np.dtype[Any]) -> tuple[int, Array]:
    """Leave out the bins at either end that are lost in rounding."""
    sizes = np.abs(spectrum)
    kept = np.flatnonzero(~(sizes < sizes.max() * (3e-8 if dtype == np.complex64 else 5e-16)))
    return first + int(kept[0]), spectrum[kept[0] : kept[-1] + 1].astype(dtype)


class Convolver:
    """Kernels for signals of `n` samples. `real` says that both are real; `dtype` is complex, in their precision."""

    def __init__(self, kernels: Sequence[Kernel], n: int, real: bool, dtype: Any) -> None:
        self._kernels, self._n, self._real, self._dtype = kernels, n, real, np.dtype(dtype)
        self._before = np.array([length - 1 - centre for length, centre, _ in kernels], int)
        self._after = np.array([kernel.centre for kernel in kernels], int)
        self._kept: list[Blocks] = []

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": []}

    def _spectra(self, rows: Array, size: int, lead: int, valid: int) -> Spectra:
        taps = np.zeros((len(rows), size), float if self._real else complex)
        for row, (length, centre, make) in zip(taps, map(self._kernels.__getitem__, rows), strict=True):
            row[(np.arange(length) - centre - lead) % size] = make() / size
        if self._real:  # the negative frequencies add the conjugate
            spectra = fft("rfft", taps)
            spectra[:, 1:-1] *= 2
        else:
            spectra = np.fft.fftshift(fft("fft", taps), axes=-1)
        bands = [_band(spectrum, 0 if self._real else -size // 2, self._dtype) for spectrum in spectra]
        return Spectra(rows, bands, size, size, valid)

    def _groups(self, most_bins: int) -> Iterator[Blocks]:
        """Yield steps whose kernels share a length of block."""
        groups: dict[tuple[int, bool], list[int]] = {}
        reach = np.maximum(self._before, self._after)
        for row, r in enumerate(reach.tolist()):
            whole = power_of_two(self._n + r)  # a single block wraps around, so it needs zeros on one side only
            groups.setdefault((min(whole, block_length(2 * r)), whole <= block_length(2 * r)), []).append(row)
        for (size, single), rows in groups.items():
            for some in np.array_split(rows, min(-(-len(rows) * size // most_bins), len(rows))):
                lead = 0 if single else int(reach[some].max())
                yield Blocks(self._spectra(some, size, lead, aligned(size - 2 * lead, self._n)), lead)

    def _remembered(self, outputs: int) -> Iterable[Blocks]:
        kept, room = list[Any](), np.clip(outputs, *_KEPT_BYTES)
        for group in self._groups(int(np.clip(outputs // 4, *_GROUP_BYTES)) // self._dtype.itemsize):
            room -= group.filters.values.nbytes
            kept = [*kept, group] if room >= 0 else []
            yield group
        self._kept = kept

    def _steps(self, outputs: int) -> Iterable[Blocks]:
        return self._kept or self._remembered(outputs)

    def operation(self, name: str) -> Scalogram:
        """Return it under a `name` that determines the kernels."""
        reaches = tuple(self._before.tolist()), tuple(self._after.tolist())
        return Scalogram(name, self._steps, len(self._kernels), 1, self._real, None, reaches)
