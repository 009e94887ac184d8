"""JAX's meshes with explicit axes, on which a sharding is a type that cutting an array must preserve."""

import sys
from collections.abc import Callable, Collection, Sequence
from typing import Any

from .arrays import Array, kind


def _sharding(x: Array) -> Any:
    """Return that of `x` if it has an explicit axis, and else None."""
    sharding = sys.modules["jax"].typeof(x).sharding if kind(x) == "jax" else None
    return sharding if sharding and any(sharding.spec) else None


def _resharded(x: Array, mesh: Any, spec: Sequence[Any]) -> Array:
    jax = sys.modules["jax"]
    return jax.sharding.reshard(x, jax.NamedSharding(mesh, jax.P(*spec[: x.ndim])))


def gathered(x: Array, axis: int) -> Array:
    """Return `x` whole along `axis` on each device."""
    if not (sharding := _sharding(x)):
        return x
    return _resharded(x, sharding.mesh, [None if i == axis % x.ndim else s for i, s in enumerate(sharding.spec)])


def on_each_device(
    function: Callable[..., Any], arrays: Sequence[Array], batch: Collection[int], *shared: Any, leading: int = 0
) -> Any:
    """Return ``function(*arrays, *shared)``, where each device takes whole items from its own part of the batch.

    `batch` lists the axes of the batch. They are the same in the results, but for `leading` new axes in front.
    """
    if not (sharding := next(filter(None, map(_sharding, arrays)), None)):
        return function(*arrays, *shared)
    jax, mesh = sys.modules["jax"], sharding.mesh
    spec = [s if i in batch else None for i, s in enumerate(sharding.spec)][: max(batch, default=-1) + 1]
    specs = (*[jax.P(*spec)] * len(arrays), *[jax.P()] * len(shared))
    each = jax.shard_map(function, mesh=mesh, in_specs=specs, out_specs=jax.P(*[None] * leading, *spec))
    return each(*(_resharded(x, mesh, spec) for x in arrays), *shared)
