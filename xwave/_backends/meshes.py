"""JAX's meshes with explicit axes, on which a sharding is a type that cutting an array must preserve."""

import sys
from collections.abc import Sequence
from typing import Any

from .arrays import Array, kind


def _sharding(x: Array) -> Any:
    """Return that of `x` if it has an explicit axis, and else None."""
    sharding = sys.modules["jax"].typeof(x).sharding if kind(x) == "jax" else None
    return sharding if sharding and any(sharding.spec) else None


def resharded(x: Array, mesh: Any, spec: Sequence[Any]) -> Array:
    jax = sys.modules["jax"]
    return jax.sharding.reshard(x, jax.NamedSharding(mesh, jax.P(*spec[: x.ndim])))


def gathered(x: Array, axis: int) -> Array:
    """Return `x` whole along `axis` on each device."""
    if not (sharding := _sharding(x)):
        return x
    return resharded(x, sharding.mesh, [None if i == axis % x.ndim else s for i, s in enumerate(sharding.spec)])
