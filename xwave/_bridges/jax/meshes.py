"""On a mesh with explicit axes, let each device take whole items from its own part of the batch."""

from collections.abc import Callable, Sequence
from typing import Any

import jax

from ..._backends import Array
from ..._backends.meshes import explicit_sharding, resharded
from ..._operations import Operation, batch_axes, specs_of


def on_each_device(function: Callable[..., Sequence[Array]], op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    """Return ``function(*inputs)``, which does `op`."""
    shardings = list(map(explicit_sharding, inputs))
    if not (first := next(filter(None, shardings), None)):
        return function(*inputs)
    specs, mesh = specs_of(inputs), first.mesh
    layout, split = op.layout(*specs), list[Any]()
    for x, item, sharding in list(zip(inputs, layout.inputs, shardings, strict=True))[op.shared :]:
        if sharding and not any(split):
            split = [(*sharding.spec, *[None] * x.ndim)[axis] for axis in batch_axes(x.ndim, item)]

    def spec(shape: Sequence[Any], item: tuple[int, ...]) -> Any:
        names = dict(zip(batch_axes(len(shape), item), split, strict=False))
        return jax.P(*(None if n == 1 else names.get(axis) for axis, n in enumerate(shape)))

    given = [jax.P() if i < op.shared else spec(x.shape, layout.inputs[i]) for i, x in enumerate(inputs)]
    inputs = [resharded(x, mesh, tuple(s)) for x, s in zip(inputs, given, strict=True)]
    # Other axes stay as they are: XLA partitions automatic ones, and `vmap` may be mapping over an explicit one.
    used = {name for names in split if names for name in (names if isinstance(names, tuple) else [names])}
    if not used:
        return function(*inputs)
    made = [spec(y.shape, item) for y, item in zip(op.results(*specs), layout.results, strict=True)]
    each = jax.shard_map(
        lambda *a: list(function(*a)), mesh=mesh, in_specs=tuple(given), out_specs=made, axis_names=used
    )
    return each(*inputs)


def varying_alike(*arrays: Array) -> Sequence[Array]:
    """Under `shard_map`, let each array vary over every mesh axis that another does, as JAX's own primitives do.

    A gradient is then summed over those axes where it must be. Joining an empty array has just that effect.
    """
    if len(arrays) == 1 or not jax.sharding.get_abstract_mesh().manual_axes:
        return arrays
    nothing = jax.lax.concatenate([jax.lax.full_like(x, 0, "float32", (0,)) for x in arrays], 0)
    return [jax.lax.concatenate([x, nothing.astype(x.dtype).reshape(*x.shape[:-1], 0)], x.ndim - 1) for x in arrays]
