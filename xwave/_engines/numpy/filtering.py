"""Filtering by banded matrix products on tiles."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array, along
from ..._kept import kept
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Pass, Plan, Taps, numbers_after, output_shapes
from ..._signals.boundary import sections
from ..._signals.extension import extend
from ..portable import filtering as portable
from ..shared.folding import run_and_fold
from ..shared.levels import axis_by_axis, in_groups
from ..shared.tiling import Span, fill_ends, tiling

_TILE_BYTES = 2**20
_FUSED_LEVELS = 3
_BLOCK = 8  # samples of each band in one matrix product


@kept
def _banded(lo: Taps, hi: Taps, dtype: np.dtype[Any], inverse: bool) -> Array:
    """Return the matrix from a window of input to a block of samples of each band, or back from alternating bands."""
    taps = len(lo)
    window = np.eye(2 * _BLOCK + taps - 2, dtype=dtype)
    if not inverse:
        return np.concatenate(portable.split(window, Pass(0, lo, hi, "zero", taps - 1, _BLOCK)))
    return portable.merge(window[::2], window[1::2], Pass(0, lo, hi, "zero", taps - 2, 2 * _BLOCK))


def _blocks_of(p: Pass, inverse: bool) -> tuple[int, int, int, int]:
    """Return where the first window of input starts, their stride and length, and their number."""
    start, stop = p.window(inverse)
    stride = _BLOCK if inverse else 2 * _BLOCK
    span = stride + (p.length // 2 - 1 if inverse else p.length - 2)
    return start, stride, span, 1 - (start + span - stop) // stride


def _laid_out(inputs: Sequence[Array], p: Pass, start: int, stop: int, length: int, spare: int) -> Array:
    """Return a flat buffer (outer, length, input, inner) of real numbers: samples start to stop, then zeros."""
    x = inputs[0]
    shape = (*x.shape[: p.axis], length, len(inputs), *x.shape[p.axis + 1 :])
    buffer = np.empty(math.prod(shape) + spare, x.dtype)
    buffer[math.prod(shape) :] = 0
    rows = buffer[: math.prod(shape)].reshape(shape)
    rows[along(p.axis, stop - start, None)] = 0
    for section in filter(None, sections(x.shape[p.axis], start, stop)):
        place = along(p.axis, section.start - start, section.stop - start)[:-1]
        for i, band in enumerate(inputs):
            rows[(*place, i)] = extend(band, p.axis, p.mode, section.start, section.stop)
    return buffer.view(x.real.dtype)


def _blockwise(inputs: Sequence[Array], p: Pass, inverse: bool) -> list[Array] | None:
    """Return the outputs of a pass, or None if one is not finite."""
    x, (start, stride, span, blocks) = inputs[0], _blocks_of(p, inverse)
    matrix = _banded(p.lo, p.hi, x.real.dtype, inverse)
    outer, inner = math.prod(x.shape[: p.axis]), numbers_after(x.shape, p.axis, x.dtype)
    # Windows overlap, which BLAS cannot read in place. Windows that are `groups` blocks apart do not.
    groups, window, step = -(-span // stride), matrix.shape[1], 2 * _BLOCK
    pitch = blocks + groups - 1
    buffer = _laid_out(inputs, p, start, p.window(inverse)[1], pitch * stride, 2 * groups * step)
    outputs: list[Array] = []
    for part in [matrix] if inverse else [matrix[:_BLOCK], matrix[_BLOCK:]]:
        if inner > 1:
            strides = np.array([pitch * step * inner, step * inner, inner, 1]) * buffer.itemsize
            product = part @ np.ndarray((outer, blocks, window, inner), buffer.dtype, buffer, 0, strides)
            probe = product[:, :, 0]
        else:  # all rows as one signal; the blocks that straddle two rows are dropped below
            count, strides = -(-outer * pitch // groups), np.array([step, groups * step, 1]) * buffer.itemsize
            product = np.empty((count, groups, len(part)), buffer.dtype)
            windows = np.ndarray((groups, count, window), buffer.dtype, buffer, 0, strides)
            np.matmul(windows, part.T.copy(), out=product.swapaxes(0, 1))
            product = product.reshape(-1, len(part))[: outer * pitch]
            probe = product[:, 0]
        # The zeros of the matrix spread a NaN or an infinity over its whole block, so one row of one band tells.
        if not outputs and not np.isfinite(probe).all():
            return None
        samples = product.view(x.dtype).reshape(x.shape[: p.axis] + (-1,) + x.shape[p.axis + 1 :])
        skip = p.offset % 2 if inverse else 0
        outputs.append(samples[along(p.axis, skip, skip + p.size)])
    return outputs


def _split(x: Array, p: Pass) -> Sequence[Array]:
    return (p.length > 2 and _blockwise([x], p, False)) or portable.split(x, p)  # BLAS would make Haar inexact


def _merge(lo: Array, hi: Array, p: Pass) -> Array:
    return ((p.length > 2 and _blockwise([lo, hi], p, True)) or [portable.merge(lo, hi, p)])[0]


def _in_cache(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if plan[0][0].step == 1:
        return portable.run(inputs, plan, inverse)
    return axis_by_axis(_split, _merge, inputs, plan, inverse)


def _tile_of(arrays: Sequence[Array], axis: int, spans: Sequence[Span], i: int) -> list[Array]:
    starts = [span.first + i * span.stride for span in spans]
    return [x[along(axis, at, at + span.length)] for x, at, span in zip(arrays, starts, spans, strict=True)]


def _fill(inputs: Sequence[Array], outputs: Sequence[Array], plan: Plan, inverse: bool, axis: int = 0) -> None:
    """Compute `outputs`, cutting the work along `axis` and those after it until a piece fits in cache."""
    pieces = -(-sum(y.nbytes for y in outputs) // _TILE_BYTES)
    if pieces <= 2 or axis == inputs[0].ndim:
        for y, result in zip(outputs, _in_cache(inputs, plan, inverse), strict=True):
            y[...] = result
        return
    p = next((p for p in plan[0] if p.axis == axis), None)
    n = outputs[0].shape[axis]
    if p is None:
        for start in range(0, n, step := max(n // pieces, 1)):
            part = along(axis, start, start + step)
            _fill([x[part] for x in inputs], [y[part] for y in outputs], plan, inverse, axis + 1)
    elif len(plan) == 1 and p.step == 2:
        for start in range(0, n, step := max(n // pieces // (2 * _BLOCK), 1) * 2 * _BLOCK):
            window, q = p.part(start, min(start + step, n), inverse)
            sources = [extend(x, axis, p.mode, *window) for x in inputs]
            level = tuple(q if other is p else other for other in plan[0])
            _fill(sources, [y[along(axis, start, start + step)] for y in outputs], (level,), inverse, axis + 1)
    elif p.step == 2 and (
        tiles := tiling(n := (outputs if inverse else inputs)[0].shape[axis], plan, n // pieces, inverse)
    ):
        fill_ends(_tiled, inputs, outputs, tiles, inverse)
        for i in range(tiles.tiles):
            targets = _tile_of(outputs, axis, tiles.outputs, i)
            _fill(_tile_of(inputs, axis, tiles.inputs, i), targets, tiles.tile_plan, inverse, axis + 1)
    else:
        _fill(inputs, outputs, plan, inverse, axis + 1)


def _tiled(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    outputs = [np.empty(shape, inputs[0].dtype) for shape in output_shapes(inputs[0].shape, plan, inverse)]
    _fill(inputs, outputs, plan, inverse)
    return outputs


def _run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if inputs[-1].nbytes <= _TILE_BYTES // 2 ** len(plan[0]):
        return list(map(np.ascontiguousarray, _in_cache(inputs, plan, inverse)))
    return in_groups(_tiled, inputs, plan, inverse, _FUSED_LEVELS if len(plan[0]) == 1 else 1)


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(_run, inputs, op.plan, op.inverse)


def learned_pass(op: LearnedPass, taps: Array, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(_run, inputs, op.with_host_taps(taps), op.inverse)
