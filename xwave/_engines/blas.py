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
BLOCK = 8  # samples of each band in one matrix product


@lru_cache(maxsize=128)
def banded(lo: Taps, hi: Taps, dtype: np.dtype[Any], inverse: bool) -> Array:
    """Return the matrix from a window of input to a block of samples of each band, or back."""
    taps = len(lo)
    if not inverse:
        window = np.eye(2 * BLOCK + taps - 2, dtype=dtype)
        return np.concatenate(portable.split(window, Pass(0, lo, hi, "zero", taps - 1, BLOCK)))
    windows = np.split(np.eye(2 * BLOCK + taps - 2, dtype=dtype), 2)
    return portable.merge(windows[0], windows[1], Pass(0, lo, hi, "zero", taps - 2, 2 * BLOCK))


def blocks_of(p: Pass, inverse: bool) -> tuple[int, int, int, int]:
    """Return where the first window of input starts, their stride and length, and their number."""
    start, stop = p.window(inverse)
    stride = BLOCK if inverse else 2 * BLOCK
    span = stride + (p.length // 2 - 1 if inverse else p.length - 2)
    return start, stride, span, 1 - (start + span - stop) // stride


def _blockwise(inputs: Sequence[Array], p: Pass, inverse: bool) -> Array | None:
    """Return the products as (outer, block, row of the matrix, inner), or None if one is not finite."""
    x = inputs[0]
    matrix = banded(p.lo, p.hi, np.finfo(x.dtype).dtype, inverse)
    start, stride, span, blocks = blocks_of(p, inverse)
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
    if (product := _blockwise([x], p, False)) is None:
        return portable.split(x, p)
    return _unblocked(product[:, :, :BLOCK], x, p), _unblocked(product[:, :, BLOCK:], x, p)


def _merge(lo: Array, hi: Array, p: Pass) -> Array:
    product = _blockwise([lo, hi], p, True)
    return portable.merge(lo, hi, p) if product is None else _unblocked(product, lo, p, p.offset % 2)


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
        for start in range(0, n, step := max(n // pieces // (2 * BLOCK), 1) * 2 * BLOCK):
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
