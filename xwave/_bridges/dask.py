"""Dask's bridge: an operation on each chunk of the batch, unless an engine can take items that span chunks."""

import operator
from collections.abc import Sequence
from functools import partial

import dask.array as da
import numpy as np
from dask.base import tokenize

from .._backends import Array, beside, kind
from .._backends.halves import is_half
from .._engines import dispatch
from .._engines.chunked.graphs import as_task, without_mask
from .._operations import Operation, batch_axes, specs_of


def _on_chunks(op: Operation, alone: bool, host: Sequence[Array], *chunks: Array) -> Array | Sequence[Array]:
    results = op(*(beside(taps, chunks[-1]) for taps in host), *chunks)
    return results[0] if alone else results


def _indices(label: str, ndim: int, item: Sequence[int]) -> list[str]:
    """Name the axes of an array. Those of the batch have the same names in all arrays."""
    batch = batch_axes(ndim, tuple(item))
    return [f"batch {batch.index(axis)}" if axis in batch else f"{label} {axis}" for axis in range(ndim)]


def _by_items(op: Operation, inputs: Sequence[Array], items: Sequence[Sequence[int]]) -> list[Array]:
    specs = specs_of(inputs)
    host, operands = [x for x in inputs if kind(x) != "dask"], []
    for i, (x, item) in enumerate(zip(inputs, items, strict=True)):
        if kind(x) == "dask":
            operands += [x.rechunk(dict.fromkeys(item, -1)), _indices(f"input {i}", x.ndim, item)]
    name = f"{type(op).__name__.lower()}-{tokenize(repr(op), host, operands, dispatch.forced_engine())}"
    results, like, made = op.results(*specs), inputs[op.shared]._meta, []
    task = as_task(partial(_on_chunks, op, len(results) == 1, host))
    for i, (y, item) in enumerate(zip(results, op.layout(*specs).results, strict=True)):
        indices = _indices("result", len(y.shape), item)
        new = {index: n for index, n in zip(indices, y.shape, strict=True) if index.startswith("result")}
        options = {
            "new_axes": new,
            "meta": np.empty_like(like, y.dtype, shape=(0,) * len(y.shape)),
            "concatenate": True,
        }
        if len(results) == 1:
            return [da.blockwise(task, indices, *operands, name=name, **options)]
        batch = [index for index in indices if index not in new]
        whole = da.blockwise(
            task, batch, *operands, name=name, concatenate=True, meta=np.empty((0,) * len(batch), object)
        )
        made.append(da.blockwise(operator.getitem, indices, whole, batch, i, None, name=f"{name}-{i}", **options))
    return made


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    if found := dispatch.choose(op, inputs, dispatch.engines_for("dask")):
        return found[1](inputs, None)
    items = op.layout(*specs_of(inputs)).inputs
    data = list(zip(inputs, items, strict=True))[op.shared :]
    if (op.local or is_half(data[0][0].dtype)) and any(x.numblocks[axis] > 1 for x, item in data for axis in item):
        inputs = [x.map_blocks(without_mask, meta=x._meta) if kind(x) == "dask" else x for x in inputs]
        return dispatch.prepare(op, inputs, ())(inputs, None)
    return _by_items(op, inputs, items)
