"""For a `DTensor`, let each rank take whole items from its own part of the batch."""

import math
import sys
from collections.abc import Sequence
from typing import Any

from ..._backends import Array
from ..._operations import Operation, batch_axes
from .types import specs_of

_MODULE = "torch.distributed.tensor"


def is_distributed(x: Array) -> bool:
    return isinstance(x, getattr(sys.modules.get(_MODULE), "DTensor", ()))


def on_each_rank(op: Operation, inputs: Sequence[Array]) -> list[Array]:
    dt, specs = sys.modules[_MODULE], specs_of(inputs)
    layout, mesh, x = op.layout(*specs), next(filter(is_distributed, inputs)).device_mesh, inputs[op.shared]
    batch = batch_axes(x.ndim, layout.inputs[op.shared])
    given = x.placements if is_distributed(x) else [dt.Replicate()] * mesh.ndim
    split = [batch.index(p.dim) if type(p) is dt.Shard and p.dim in batch else None for p in given]

    def placements(shape: Sequence[int], item: tuple[int, ...], otherwise: Any) -> list[Any]:
        """An array that serves all ranks has the placement `otherwise`."""
        axes = batch_axes(len(shape), item)
        serves_all = [k is not None and (not axes or shape[axes[k]] != x.shape[batch[k]]) for k in split]
        return [
            dt.Replicate() if k is None else otherwise if s else dt.Shard(axes[k])
            for k, s in zip(split, serves_all, strict=True)
        ]

    def local(y: Array, item: tuple[int, ...]) -> Array:
        y = y if is_distributed(y) else dt.DTensor.from_local(y, mesh)
        y = y.redistribute(mesh, placements(y.shape, item, dt.Replicate()))
        return y.to_local(grad_placements=placements(y.shape, item, dt.Partial()))

    results = []
    for y, (shape, _), item in zip(
        op(*map(local, inputs, layout.inputs)), op.results(*specs), layout.results, strict=True
    ):
        strides = tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        where = placements(shape, item, None)
        results.append(dt.DTensor.from_local(y.contiguous(), mesh, where, shape=shape, stride=strides))
    return results
