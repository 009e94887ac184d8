"""The description of filtering by FFT that an engine receives."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._backends import Array
from ..._backends.resident import Resident

SMALLEST_SIZE = 16  # the lanes of the widest vector


def _dense(table: Array, values: Array, bins: int, size: int) -> Array:
    rows = np.zeros((len(table), bins), values.dtype)
    for row, (_, offset, start, width) in zip(rows, table, strict=True):
        np.add.at(row, (start + np.arange(width)) % bins, values[offset : offset + width])
    return rows if bins == size else np.ascontiguousarray(rows.reshape(len(rows), -1, size).T)


class Spectra:
    """Filters on a grid of `bins` frequencies, each given over the band of bins where it lives.

    From the spectrum X of a block of `bins` samples, a filter with the band (start, H) makes::

        y[t] = Σ_k X[start + k] · H[k] · exp(2πi·(start + k)·t/size)        for t < valid

    Indices wrap around. `size` is a power of 2 that divides `bins`, so y is decimated by bins/size.

    Attributes
    ----------
    table : array (filters, 4)
        The row of the result that each fills, its offset in `values`, its start and its width.
    dense : Resident
        All bins: (filters, bins), or (size, bins/size, filters) if they decimate.
    """

    def __init__(
        self, rows: Sequence[int], bands: Sequence[tuple[int, Array]], bins: int, size: int, valid: int
    ) -> None:
        self.bins, self.size, self.valid = bins, size, valid
        widths = [len(band) for _, band in bands]
        starts = [start % bins for start, _ in bands]
        self.table = np.stack([rows, np.cumsum(widths) - widths, starts, widths], axis=1).astype(np.int64)
        self.values = np.concatenate([band for _, band in bands])
        self.dense = Resident(partial(_dense, self.table, self.values, bins, size))
