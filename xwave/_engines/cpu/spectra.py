"""Filtering by FFT in the core, which writes each block where it belongs; and its gradient."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.fourier import fft
from ..._backends.workers import worker_count
from ..._kept import kept
from ..._operations import Job, Spec, complex_type, real_type, specs_of
from ..._operations.derivatives import Gradient
from ..._operations.spectra import Blocks, Chirp, RowSum, Scalogram, Spectra, Whole
from ..._signals.gaps import bridges_transposed, gaps_in
from ..._signals.periods import period_length, period_transposed
from ..portable.spectra import Rows, at_once, by_signal, near, stretches
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets


@kept
def _roots(size: int, dtype: np.dtype[Any]) -> Array:
    return np.exp(2j * np.pi / size * np.arange(size)).astype(dtype)


class _InCore(Rows):
    def _run(self, blocks: Array, values: Array, table: Array, size: int, valid: int, out: Array) -> None:
        blocks = contiguous(blocks).reshape(-1, *blocks.shape[-2:])
        _core.filter_blocks(blocks, values, table, _roots(size, blocks.dtype), out, valid, worker_count())

    def _held(self, filters: Spectra) -> int:
        return filters.bins

    def _add_blocks(self, blocks: Array, filters: Spectra, columns: slice) -> None:
        self._run(blocks, filters.values[None], filters.table, filters.size, filters.valid, self._out[..., columns])

    def _add_chirp(self, chirp: Chirp, filters: Array) -> None:
        size, values = filters.shape[-1], contiguous(filters).reshape(len(self._out), -1)
        table = np.array([(row, i * size, 0, size) for i, row in enumerate(chirp.rows)], np.int64)
        self._run(chirp.blocks.beside(filters), values, table, size, chirp.valid, self._out)
        for row in chirp.rows:
            self._out[:, row] *= chirp.factor.beside(filters)


def prepare_scalogram(op: Scalogram, _: Spec) -> Job:
    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        return delivered([_InCore(op, inputs[0], targets(op.results(*specs_of(inputs)), out)[0]).of(inputs[0])], out)

    return job


class _Transposed:
    """Add up the transposes of the steps, given `rows` (signals, rows, samples), or their `conjugate`."""

    def __init__(self, op: Scalogram, n: int, rows: Array, conjugate: bool) -> None:
        self._op, self._n, self._rows, self._conjugate = op, n, rows, conjugate
        self._dtype, self._length = complex_type(rows.dtype), period_length(n, op.mode) if op.mode else n
        # For the samples of the period, for those of its analytic part, and for its spectrum.
        self._sums: dict[str, Array] = {}

    def _sum(self, name: str) -> Array:
        if name not in self._sums:
            self._sums[name] = np.zeros((len(self._rows), self._length), self._dtype)
        return self._sums[name]

    def _spectra(self, filters: Spectra, count: int, columns: slice) -> Array:
        blocks, roots = np.zeros((len(self._rows), count, filters.bins), self._dtype), _roots(filters.size, self._dtype)
        rows, values = self._rows[..., columns], filters.values[None]
        _core.transpose_blocks(
            blocks, values, filters.table, roots, rows, filters.valid, worker_count(), self._conjugate
        )
        return blocks

    def _add_blocks(self, step: Blocks) -> None:
        sums, n = self._sum("analytic" if step.analytic else "samples"), self._length
        together = at_once(sums, step.filters.bins)
        for (start, count, advance, bins), columns in stretches(step, self._rows.shape[-1], together):
            for i, block in enumerate(fft("fft", self._spectra(step.filters, count, columns)).swapaxes(0, 1)):
                first = start + i * advance
                for turn in range(first // n, (first + bins - 1) // n + 1) if self._op.mode else [0]:
                    low, high = max(first, turn * n), min(first + bins, (turn + 1) * n)
                    sums[:, low - turn * n : high - turn * n] += block[:, low - first : high - first]

    def _add_chirp(self, chirp: Chirp) -> None:
        weights, blocks, factor = (t.beside(self._rows) for t in (chirp.weights, chirp.blocks, chirp.factor))
        padded, width = np.zeros((len(self._rows), len(blocks) * chirp.valid), self._dtype), weights.shape[1]
        for row, weight in zip(chirp.rows, weights, strict=True):
            given = self._rows[:, row].conj() if self._conjugate else self._rows[:, row]
            np.multiply(given, factor, out=padded[:, : len(factor)])
            spectra = fft("ifft", padded.reshape(len(padded), len(blocks), -1), blocks.shape[1], "forward")
            spectra *= blocks
            self._sum("spectrum")[:, :width] += fft("fft", spectra.sum(axis=1))[:, :width] * weight

    def add(self, step: Blocks | Whole | Chirp) -> None:
        if isinstance(step, Whole):
            self._sum("spectrum")[...] += self._spectra(step.filters, 1, slice(None))[:, 0]
        elif isinstance(step, Chirp):
            self._add_chirp(step)
        else:
            self._add_blocks(step)

    def result(self) -> Array:
        if "analytic" in self._sums:
            self._sum("spectrum")[...] += fft("ifft", self._sums["analytic"])
        if (spectrum := self._sums.get("spectrum")) is not None:  # see `Period.spectrum`
            spectrum[:, 0] = spectrum[:, self._length // 2 + 1 :] = 0
            spectrum[:, self._length // 2] *= 1 if self._length % 2 else 0.5
            self._sum("samples")[...] += fft("fft", spectrum)
        y = period_transposed(self._sum("samples"), self._n, self._op.mode) if self._op.mode else self._sum("samples")
        return y.conj() if self._conjugate else y


def scalogram_gradient(gradient: Gradient, x: Array, cotangent: Array) -> list[Array]:
    op: Any = gradient.of
    if (bad := gaps_in(x) if op.reaches else None) is not None:
        cotangent = np.where(near(op, bad), 0, cotangent)
    sums = _Transposed(op, x.shape[-1], by_signal(op, contiguous(cotangent)), gradient.conjugate)
    for step in op.steps(op.rows * x.size):
        sums.add(step)
    y = sums.result().reshape(x.shape)
    if bad is not None:
        y = bridges_transposed(y, bad) if op.mode else np.where(bad, 0, y)
    return [np.ascontiguousarray(y if x.dtype.kind == "c" else y.real, x.dtype)]


def prepare_row_sum(op: RowSum, x: Spec) -> Job:
    """It is a resampling by 1, with a filter of one tap for each row."""
    weights, n = np.array(op.weights, real_type(x.dtype)), x.shape[-1]
    taps = weights.reshape((-1, 1, 1) if op.spreads else (1, -1, 1))

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        (y,) = targets(op.results(*specs_of(inputs)), out)
        arrays = zip((contiguous(inputs[0]), y), taps.shape[1::-1], strict=True)
        source, target = (a.view(weights.dtype).reshape(a.size // (rows * n), rows, -1, 1) for a, rows in arrays)
        _core.resample(source, target, taps, 1, 1, 0, 0, worker_count())
        return delivered([y], out)

    return job
