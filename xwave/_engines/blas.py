"""The NumPy engine for when Numba is absent or not worth loading: banded matrix products on tiles."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from .._backends import Array, along
from . import portable
from .extension import extend
from .levels import axis_by_axis, in_groups
from .plan import Pass, Plan, Taps, output_shapes
from .tiling import Span, fill_ends, tiling

_TILE_BYTES = 2**19
_FUSED_LEVELS = 3
_BLOCK = 8  # samples of each band in one matrix product
_SMALL = 4096  # up to this many samples, the number of NumPy calls matters more than their speed
_COPYING_MODES = ("symmetric", "periodic", "periodization", "reflect", "constant")


@lru_cache(maxsize=128)
def _banded(lo: Taps, hi: Taps, block: int, dtype: np.dtype[Any], inverse: bool) -> Array:
    """Return the matrix from a window of input to `block` samples of each band, or back."""
    taps = len(lo)
    if not inverse:
        window = np.eye(2 * block + taps - 2, dtype=dtype)
        return np.concatenate(portable.split(window, Pass(0, lo, hi, "zero", taps - 1, block)))
    windows = np.split(np.eye(2 * block + taps - 2, dtype=dtype), 2)
    return portable.merge(windows[0], windows[1], Pass(0, lo, hi, "zero", taps - 2, 2 * block))


@lru_cache(maxsize=128)
def _gathering(n: int, p: Pass, dtype: np.dtype[Any], inverse: bool) -> tuple[Array, Array] | None:
    """Return the index of every sample that each output reads and the taps, if the boundary only copies."""
    start, stop = p.window(inverse)
    if p.mode not in _COPYING_MODES and (start < 0 or stop > n):
        return None
    index = extend(np.arange(n), 0, p.mode, start, stop)
    matrix = _banded(p.lo, p.hi, 1, dtype, inverse)
    if inverse:
        index = np.lib.stride_tricks.sliding_window_view(index, p.length // 2)
        return np.hstack([index, n + index]), matrix.T.copy()
    return np.lib.stride_tricks.sliding_window_view(index, p.length)[::2].T.copy(), matrix


def _blockwise(inputs: Sequence[Array], p: Pass, inverse: bool) -> Array | None:
    """Return the products as (outer, block, row of the matrix, inner), or None if one is not finite."""
    x = inputs[0]
    matrix = _banded(p.lo, p.hi, _BLOCK, np.finfo(x.dtype).dtype, inverse)
    stride, span = _BLOCK * (1 if inverse else 2), matrix.shape[1] // len(inputs)
    start, stop = p.window(inverse)
    blocks = -((start + span - stop) // stride) + 1
    windows = []
    for band in inputs:
        w = extend(band, p.axis, p.mode, start, start + (blocks - 1) * stride + span)
        w = np.ascontiguousarray(w).reshape(math.prod(x.shape[: p.axis]), w.shape[p.axis], -1).view(matrix.dtype)
        row, sample, number = w.strides
        windows.append(as_strided(w, (len(w), blocks, span, w.shape[2]), (row, stride * sample, sample, number)))
    stacked = np.concatenate(windows, axis=2) if inverse else windows[0]
    if stacked.shape[3] > 1:
        product = matrix @ stacked
    else:
        product = (np.ascontiguousarray(stacked).reshape(-1, matrix.shape[1]) @ matrix.T).reshape(len(w), blocks, -1, 1)
    # The zeros of the matrix spread a NaN or an infinity over its whole block, so one row tells.
    return product.view(x.dtype) if np.isfinite(product[:, :, 0]).all() else None


def _unblocked(product: Array, like: Array, p: Pass, skip: int = 0) -> Array:
    shape = like.shape[: p.axis] + (-1,) + like.shape[p.axis + 1 :]
    return product.reshape(shape)[along(p.axis, skip, skip + p.size)]


def _split(x: Array, p: Pass) -> Sequence[Array]:
    if x.size <= _SMALL and p.axis == x.ndim - 1 and (small := _gathering(x.shape[-1], p, x.real.dtype, False)):
        both = small[1] @ x.take(small[0], -1)
        return both[..., 0, :], both[..., 1, :]
    if (product := _blockwise([x], p, False)) is None:
        return portable.split(x, p)
    return _unblocked(product[:, :, :_BLOCK], x, p), _unblocked(product[:, :, _BLOCK:], x, p)


def _merge(lo: Array, hi: Array, p: Pass) -> Array:
    skip = p.offset % 2
    if lo.size <= _SMALL and p.axis == lo.ndim - 1 and (small := _gathering(lo.shape[-1], p, lo.real.dtype, True)):
        pairs = np.concatenate([lo, hi], -1).take(small[0], -1) @ small[1]
        return pairs.reshape(lo.shape[:-1] + (-1,))[..., skip : skip + p.size]
    product = _blockwise([lo, hi], p, True)
    return portable.merge(lo, hi, p) if product is None else _unblocked(product, lo, p, skip)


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


@np.errstate(all="ignore")
def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if inputs[-1].nbytes <= _TILE_BYTES // 2 ** len(plan[0]):
        return list(map(np.ascontiguousarray, _in_cache(inputs, plan, inverse)))
    return in_groups(_tiled, inputs, plan, inverse, _FUSED_LEVELS if len(plan[0]) == 1 else 1)
