"""Rotations of channels, chunk by chunk."""

import importlib
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations.channels import Mixing, PrincipalAxes
from ..portable.channels import matrices, scatter_matrix
from .graphs import as_task
from .repeats import computed_again


def _mixed(op: Mixing, x: Array, matrix: Array) -> Array:
    return op(x, matrix)[0]


def mixing(op: Mixing, x: Array, matrix: Array) -> list[Array]:
    axes, channels = list(range(x.ndim)), x.ndim - op.count - 1
    operands = x.rechunk({channels: -1}), axes, matrix, [*axes[:channels], -2, -1]
    blockwise = importlib.import_module("dask.array").blockwise
    return [blockwise(as_task(partial(_mixed, op)), axes, *operands, concatenate=True, meta=x._meta)]


def _scatter(count: int, steps: Array) -> Array:
    return scatter_matrix(steps, count)[(..., *[None] * count)]


def _matrix(i: int, dtype: Any, scatter: Array, units: Array) -> Array:
    return matrices(scatter, units[..., 0])[i].astype(dtype)


def principal_axes(op: PrincipalAxes, x: Array, units: Array, _: Array) -> list[Array]:
    """Waiting for the scale, which may come from all of `x`, would keep every chunk in memory."""
    channels = x.ndim - op.count - 1
    steps = (x[..., 1:] - x[..., :-1]).rechunk({channels: -1})
    chunks = *steps.chunks[: channels + 1], steps.chunks[channels], *((1,) * n for n in steps.numblocks[-op.count :])
    meta = np.empty_like(x._meta, np.promote_types(x.dtype, float), shape=(0,) * (x.ndim + 1))
    parts = steps.map_blocks(as_task(partial(_scatter, op.count)), new_axis=channels + 1, chunks=chunks, meta=meta)
    total = parts.sum(axis=tuple(range(-op.count, 0)))
    units = (
        importlib.import_module("dask.array")
        .broadcast_to(units, total.shape[:-1])
        .rechunk(total.chunks[:-1])[..., None]
    )
    meta = total._meta.astype(x.dtype)
    there, back = (total.map_blocks(as_task(partial(_matrix, i, x.dtype)), units, meta=meta) for i in (0, 1))
    return [*mixing(Mixing(op.count), computed_again(x, there), there), back]
