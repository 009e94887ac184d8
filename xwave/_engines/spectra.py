"""Filtering by FFT, by the fastest engine that takes the arrays. plan/spectra.py says what it computes."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends import Array, kind, moved_axis, namespace, take, zeros
from .._checks import least_size
from .dispatch import empty_like, engine_for_array, load
from .plan.spectra import Spectra
from .portable import spectra as portable
from .portable.spectra import fft

__all__ = ["Rows", "fft", "frames"]

_AT_ONCE = 2**21  # numbers; this bounds the memory for a long signal


def frames(window: Callable[[int, int], Array], start: int, count: int, step: int, length: int) -> Array:
    """Return `count` stretches, `step` apart, of the signal whose samples ``window(start, stop)`` gives."""
    if count == 1:
        return window(start, start + length)[..., None, :]
    pieces = -(-length // step)
    x = window(start, start + (count + pieces - 1) * step)
    xp = namespace(x)
    rows = xp.reshape(x, (*x.shape[:-1], count + pieces - 1, step))
    return xp.concat([rows[..., i : i + count, : min(length - i * step, step)] for i in range(pieces)], axis=-1)


class Rows:
    """A result of `count` rows of `length` samples for each item of `like`, which is filled some rows at a time.

    It has the dtype of `sample`; if that is real, it keeps real parts. The rows' axis is first if `leading`, and else
    second to last.
    """

    def __init__(self, like: Array, sample: Array, count: int, length: int, leading: bool = False) -> None:
        self._batch, self._length, self._leading, self._sample = tuple(like.shape[:-1]), length, leading, sample
        self._shape = (count, *self._batch, length) if leading else (*self._batch, count, length)
        self._on_host, self._in_core = kind(like) == "numpy", engine_for_array(like) == "cpu"
        self._parts: list[tuple[Array, Array]] = []
        if self._on_host:
            self._whole, items = empty_like(np.asarray(sample), self._shape), math.prod(self._batch)
            self._out = self._whole.reshape((count, items, length) if leading else (items, count, length))
            self._out = self._out.swapaxes(0, 1) if leading else self._out

    def _keep(self, rows: Array, y: Array, columns: slice = slice(None)) -> None:
        y = y if y.dtype == self._sample.dtype else namespace(y).real(y)
        if self._on_host:
            self._out[:, rows, columns] = y.reshape(-1, *y.shape[-2:])
        else:
            self._parts.append((rows, y))

    def add_blocks(self, blocks: Array, filters: Spectra, columns: slice | None = None) -> None:
        """Fill the rows of `filters`, given the spectra (..., blocks, bins) of the signal."""
        columns = columns or slice(0, self._length)
        if self._in_core:
            load("cpu.spectra").filter_blocks(blocks, filters, self._out[..., columns])
        else:
            self._keep(
                filters.table[:, 0], portable.filter_blocks(blocks, filters, columns.stop - columns.start), columns
            )

    def add_filtered(self, window: Callable[[int, int], Array], filters: Spectra, lead: int) -> None:
        """Fill them from ``window(start, stop)``, the signal's samples. A block begins `lead` before its outputs."""
        step, count = filters.valid * filters.bins // filters.size, -(-self._length // filters.valid)
        held = least_size(self._batch) * (filters.bins + (0 if self._in_core else filters.size * len(filters.table)))
        together = max(_AT_ONCE // held, 1) if self._on_host else count
        for first in range(0, count, together):
            last = min(first + together, count)
            blocks = fft("fft", frames(window, first * step - lead, last - first, step, filters.bins))
            self.add_blocks(blocks, filters, slice(first * filters.valid, min(last * filters.valid, self._length)))

    def add_fixed_blocks(self, rows: Array, blocks: Array, filters: Array, valid: int, factor: Array) -> None:
        """Fill `rows` with `factor` times one signal (blocks, size), filtered by each of (..., rows, size)."""
        if self._in_core:
            load("cpu.spectra").filter_fixed_blocks(blocks, filters, valid, rows, self._out)
            for row in rows:
                self._out[:, row] *= factor
        else:
            y = portable.filter_fixed_blocks(blocks, filters, valid, self._length)
            self._keep(rows, y * namespace(y).reshape(factor, (*(1,) * (y.ndim - 1), -1)))

    def result(self) -> Any:
        if self._on_host:
            return self._whole
        if not self._parts:
            return zeros(self._shape, self._sample)
        order = np.argsort(np.concatenate([rows for rows, _ in self._parts]))
        y = namespace(self._sample).concat([y for _, y in self._parts], axis=-2)
        y = y if (np.diff(order) > 0).all() else take(y, order, y.ndim - 2)
        return moved_axis(y, -2, 0) if self._leading else y
