"""Filtering by FFT: the rows of the continuous transforms."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from .._backends import Array
from .._backends.tables import Resident
from . import Layout, Operation, Spec, complex_type, inserted, real_type, without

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


class Blocks(NamedTuple):
    """Rows from overlapping blocks of the signal, or of its `analytic` part. Each begins `lead` before its outputs."""

    filters: Spectra
    lead: int
    analytic: bool = False


class Whole(NamedTuple):
    """Rows from the positive frequencies of the whole period, as one block."""

    filters: Spectra


class Chirp(NamedTuple):
    """Rows as sums over the first bins of the period, by k·t = (k² + t² − (t − k)²)/2: a filtering of a chirp.

    A row's filter is those bins times its `weights`. It filters the spectra `blocks`, of which `valid` outputs each are
    kept, and multiplied by `factor`.
    """

    rows: Array
    weights: Resident
    blocks: Resident
    valid: int
    factor: Resident


Step: TypeAlias = Blocks | Whole | Chirp


@dataclass(frozen=True)
class Scalogram(Operation):
    """Map signals (..., n) to `rows` filtered ones, of every `hop`-th sample.

    With a `mode`, a signal is continued into a period, and the result is (..., rows, samples). Without one it has zeros
    around it, and the result is (rows, ..., samples).

    An FFT would spread a NaN everywhere. So if there are `reaches`, samples that are not finite are first replaced: by
    a straight line with a `mode`, and else by 0. Row r then gets NaN at t if one of them lies from t − before[r] to
    t + after[r].
    """

    name: str  # it determines the steps
    steps: Callable[[int], Iterable[Step]] = field(compare=False, repr=False)  # given the size of the result
    rows: int
    hop: int
    real: bool  # only real parts are kept
    mode: str | None
    reaches: tuple[tuple[int, ...], tuple[int, ...]] | None  # before and after

    def results(self, *inputs: Spec) -> list[Spec]:
        (*batch, n), dtype = inputs[0].shape, inputs[0].dtype
        shape = (*batch, self.rows) if self.mode else (self.rows, *batch)
        return [Spec((*shape, -(-n // self.hop)), real_type(dtype) if self.real else complex_type(dtype))]

    def layout(self, *inputs: Spec) -> Layout:
        return Layout([(-1,)], [(-2 if self.mode else 0, -1)])


@dataclass(frozen=True)
class RowSum(Operation):
    """Map (..., rows, n) to the sum of the rows times their `weights`; or if it `spreads`, the adjoint of that."""

    weights: tuple[float, ...]
    spreads: bool = False

    linear_from = 0

    def results(self, *inputs: Spec) -> list[Spec]:
        ((shape, dtype),) = inputs
        return [Spec(inserted(shape, -1, len(self.weights)) if self.spreads else without(shape, -2), dtype)]

    def layout(self, *inputs: Spec) -> Layout:
        return Layout([(-1,)], [(-2, -1)]) if self.spreads else Layout([(-2, -1)], [(-1,)])

    def adjoint(self, *inputs: Spec) -> "RowSum":
        return RowSum(self.weights, not self.spreads)
