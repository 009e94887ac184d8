"""On a mesh with explicit axes, let each device take whole items from its own part of the batch."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax

from ..._backends import Array
from ..._backends.meshes import resharded
from ..._operations import Operation, Spec, batch_axes, specs_of


class Split(NamedTuple):
    """How the inputs and the results of an operation lie on a mesh."""

    mesh: Any
    inputs: list[Any]
    results: list[Any]


def split_of(op: Operation, inputs: Sequence[Any]) -> Split | None:
    """Follow the first of these types whose batch is sharded. Return None if no explicit axis is in use."""
    if not (mesh := next((x.sharding.mesh for x in inputs if any(x.sharding.spec)), None)):
        return None
    specs, split = specs_of(inputs), list[Any]()
    layout = op.layout(*specs)
    for x, item in list(zip(inputs, layout.inputs, strict=True))[op.shared :]:
        if not any(split):
            split = [(*x.sharding.spec, *[None] * x.ndim)[axis] for axis in batch_axes(x.ndim, item)]

    def spec(x: Spec, item: Sequence[int]) -> Any:
        names = dict(zip(batch_axes(len(x.shape), tuple(item)), split, strict=False))
        return jax.P(*(None if n == 1 else names.get(axis) for axis, n in enumerate(x.shape)))

    return Split(mesh, list(map(spec, specs, layout.inputs)), list(map(spec, op.results(*specs), layout.results)))


def in_whole_items(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    """Return the inputs sharded along the batch alone, and all alike."""
    if not (split := split_of(op, list(map(jax.typeof, inputs)))):
        return inputs
    return [resharded(x, split.mesh, tuple(spec)) for x, spec in zip(inputs, split.inputs, strict=True)]


def _names(spec: Any) -> set[str]:
    return {name for names in spec if names for name in (names if isinstance(names, tuple) else [names])}


def on_each_device(function: Callable[..., Sequence[Array]], op: Operation, *inputs: Array) -> Sequence[Array]:
    """Return ``function(*inputs)``, which does `op`. Automatic axes stay XLA's to partition."""
    inputs = tuple(in_whole_items(op, inputs))
    if not (split := split_of(op, list(map(jax.typeof, inputs)))):
        return function(*inputs)
    used = set().union(*map(_names, split.inputs))

    def on_one(*parts: Array) -> list[Array]:
        """A result that all devices share is the gradient for an input that they share."""
        pairs = zip(function(*parts), split.results, strict=True)
        return [jax.lax.psum(y, tuple(sorted(used - _names(spec)))) for y, spec in pairs]

    specs = {"in_specs": tuple(split.inputs), "out_specs": split.results}
    return jax.shard_map(on_one, mesh=split.mesh, axis_names=used, **specs)(*inputs)


def varying_alike(*arrays: Array) -> Sequence[Array]:
    """Under `shard_map`, let each array vary over every mesh axis that another does, as JAX's own primitives do.

    A gradient is then summed over those axes where it must be. Joining an empty array has just that effect.
    """
    if len(arrays) == 1 or not jax.sharding.get_abstract_mesh().manual_axes:
        return arrays
    nothing = jax.lax.concatenate([jax.lax.full_like(x, 0, "float32", (0,)) for x in arrays], 0)
    return [jax.lax.concatenate([x, nothing.astype(x.dtype).reshape(*x.shape[:-1], 0)], x.ndim - 1) for x in arrays]
