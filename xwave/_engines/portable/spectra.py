"""Filtering by FFT, in the Array API."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, constant, moved_axis, namespace, per_row, promoted, take, zeros
from ..._backends.dense import matmul
from ..._backends.fourier import fft
from ..._checks import is_empty, least_size
from ..._operations import Spec
from ..._operations.spectra import Blocks, Chirp, RowSum, Scalogram, Spectra, Whole
from ..._signals.extension import around, between_zeros, frames
from ..._signals.gaps import bridged, marked, near_gaps, with_zeros_in_gaps
from ..._signals.periods import Period

_AT_ONCE = 2**21  # numbers; this bounds the memory for a long signal


def _joined(products: Array, valid: int, count: int) -> Array:
    """Transform (..., filters, blocks, size) back, and lay the blocks end to end."""
    y = fft("ifft", products, norm="forward")[..., :valid]
    return namespace(y).reshape(y, (*y.shape[:-2], y.shape[-2] * valid))[..., :count]


def filter_blocks(blocks: Array, filters: Spectra, count: int) -> Array:
    """Return `count` outputs of each filter, (..., filters, count), from the spectra (..., blocks, bins)."""
    xp, dense = namespace(blocks), filters.dense.beside(blocks)
    ones = (1,) * (blocks.ndim - 2)
    if filters.bins == filters.size:
        products = blocks[..., None, :, :] * xp.reshape(dense, (*ones, dense.shape[0], 1, filters.bins))
    else:  # adding up the bins that alias is a matrix product, which never stores them apart
        aliases = xp.reshape(blocks, (*blocks.shape[:-1], filters.bins // filters.size, filters.size))
        sums = matmul(moved_axis(aliases, -1, -3), xp.reshape(dense, (*ones, *dense.shape)))
        products = moved_axis(moved_axis(sums, -1, -3), -2, -1)
    return _joined(products, filters.valid, count)


def filter_fixed_blocks(blocks: Array, filters: Array, valid: int, count: int) -> Array:
    """Like `filter_blocks`, for one signal (blocks, size) and a batch of filters (..., filters, size)."""
    signal = namespace(blocks).reshape(blocks, (*(1,) * (filters.ndim - 1), *blocks.shape))
    return _joined(filters[..., None, :] * signal, valid, count)


def stretches(step: Blocks, count: int, together: int) -> Iterator[tuple[tuple[int, int, int, int], slice]]:
    """Yield what `frames` takes for a few blocks `together`, and which of the `count` outputs they make."""
    filters = step.filters
    advance, blocks = filters.valid * filters.bins // filters.size, -(-count // filters.valid)
    for first in range(0, blocks, together):
        last = min(first + together, blocks)
        columns = slice(first * filters.valid, min(last * filters.valid, count))
        yield (first * advance - step.lead, last - first, advance, filters.bins), columns


def at_once(x: Array, numbers: int) -> int:
    """Return how many blocks to take together, if each needs so many `numbers` for each of the signals `x`."""
    return max(_AT_ONCE // (least_size(x.shape[:-1]) * numbers), 1) if isinstance(x, np.ndarray) else 2**62


def by_signal(op: Scalogram, y: Array) -> Array:
    """View a NumPy result as (signals, rows, samples)."""
    return y.reshape(-1, *y.shape[-2:]) if op.mode else y.reshape(op.rows, -1, y.shape[-1]).swapaxes(0, 1)


def near(op: Scalogram, bad: Array) -> Array:
    """Tell which results the samples that are `bad` spoil."""
    before, after = map(np.array, op.reaches or ())
    mask = near_gaps(bad, before, after, op.hop, (op.mode or "").startswith("periodi"))
    return mask if op.mode else moved_axis(mask, -2, 0)


class Rows:
    """The result, which is filled some rows at a time. NumPy's is written in place, to `whole` if that is given."""

    def __init__(self, op: Scalogram, x: Array, whole: Array | None = None) -> None:
        self._op, self._count, self._parts = op, -(-int(x.shape[-1]) // op.hop), list[tuple[Array, Array]]()
        if isinstance(x, np.ndarray):
            self._whole = np.empty(*op.results(Spec(x.shape, x.dtype))[0]) if whole is None else whole
            self._out = by_signal(op, self._whole)

    def _keep(self, rows: Array, y: Array, columns: slice = slice(None)) -> None:
        y = namespace(y).real(y) if self._op.real else y
        if isinstance(y, np.ndarray):
            self._out[:, rows, columns] = y.reshape(-1, *y.shape[-2:])
        else:
            self._parts.append((rows, y))

    def _held(self, filters: Spectra) -> int:
        """Return the numbers that one block takes up."""
        return filters.bins + filters.size * len(filters.table)

    def _add_blocks(self, blocks: Array, filters: Spectra, columns: slice) -> None:
        self._keep(filters.table[:, 0], filter_blocks(blocks, filters, columns.stop - columns.start), columns)

    def _add_chirp(self, chirp: Chirp, filters: Array) -> None:
        y = filter_fixed_blocks(chirp.blocks.beside(filters), filters, chirp.valid, self._count)
        self._keep(chirp.rows, y * namespace(y).reshape(chirp.factor.beside(y), (*(1,) * (y.ndim - 1), -1)))

    def _add(self, step: Any, x: Array, period: Any) -> None:
        xp = namespace(x)
        if isinstance(step, Whole):
            half = period.spectrum[..., None, :]
            self._add_blocks(xp.concat([half, 0 * half[..., 2:]], axis=-1), step.filters, slice(0, self._count))
        elif isinstance(step, Chirp):
            weights, size = step.weights.beside(period.spectrum), step.blocks.beside(period.spectrum).shape[-1]
            bins = period.spectrum[..., None, : weights.shape[-1]]
            self._add_chirp(step, fft("fft", bins * xp.reshape(weights, (*(1,) * (x.ndim - 1), *weights.shape)), size))
        else:
            source = x if period is None else period.analytic if step.analytic else period.samples
            window = partial(between_zeros if period is None else around, source)
            for framing, columns in stretches(step, self._count, at_once(x, self._held(step.filters))):
                self._add_blocks(fft("fft", frames(window, *framing)), step.filters, columns)

    def _result(self) -> Array:
        if not self._parts:
            return self._whole
        order = np.argsort(np.concatenate([rows for rows, _ in self._parts]))
        y = namespace(self._parts[0][1]).concat([y for _, y in self._parts], axis=-2)
        y = y if (np.diff(order) > 0).all() else take(y, order, y.ndim - 2)
        return y if self._op.mode else moved_axis(y, -2, 0)

    def of(self, x: Array) -> Array:
        op, bad = self._op, None
        if op.reaches:
            x, bad = bridged(x) if op.mode else with_zeros_in_gaps(x)
        period = Period(x, op.mode) if op.mode else None
        for step in op.steps(op.rows * least_size(x.shape)):
            self._add(step, x, period)
        return self._result() if bad is None else marked(self._result(), near(op, bad))


def scalogram(op: Scalogram, x: Array) -> list[Array]:
    if is_empty(x.shape):
        shape = op.results(Spec(tuple(x.shape), np.dtype(float)))[0].shape
        return [zeros(shape, constant(0.0 if op.real else 0j, x))]
    return [Rows(op, x).of(x)]


def row_sum(op: RowSum, x: Array) -> list[Array]:
    x = x[..., None, :] if op.spreads else x
    y = x * promoted(per_row(op.weights, x), x)
    return [y if op.spreads else namespace(x).sum(y, axis=-2)]
