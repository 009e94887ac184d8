"""The JAX engine: one compiled program for each plan and shape, whatever the values of array taps."""

from collections.abc import Sequence
from functools import partial

import jax
from jax.sharding import NamedSharding, PartitionSpec

from ..._backends import Array
from ..dispatch import forced_engine
from ..plan import Plan
from .passes import run_passes
from .plans import run_plan


@partial(jax.jit, static_argnums=(2, 3, 4))
def _program(
    inputs: Sequence[Array], given: dict[int, tuple[Array, Array]], plan: Plan, inverse: bool, plain: bool
) -> Sequence[Array]:
    """`given` holds, by axis, the taps that are arrays; the plan holds the others."""

    def whole(given: dict[int, tuple[Array, Array]], *inputs: Array) -> list[Array]:
        if not given and not plain:
            return run_plan(inputs, plan, inverse)
        return run_passes(inputs, {axis: jax.numpy.stack(pair) for axis, pair in given.items()}, plan, inverse)

    # On a mesh with explicit axes, shardings are types that slicing must preserve. Each device instead takes
    # whole signals, from its own part of the batch.
    if sharded := [s for x in inputs if any((s := jax.typeof(x).sharding).spec)]:
        mesh, axes = sharded[0].mesh, [p.axis for p in plan[0]]
        spec = PartitionSpec(*(None if i in axes else s for i, s in enumerate(sharded[0].spec)))
        inputs = [jax.sharding.reshard(x, NamedSharding(mesh, spec)) for x in inputs]
        specs = (PartitionSpec(), *[spec] * len(inputs))
        return jax.shard_map(whole, mesh=mesh, in_specs=specs, out_specs=spec)(given, *inputs)
    return whole(given, *inputs)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if given := {p.axis: (p.lo, p.hi) for p in plan[0] if not isinstance(p.lo, tuple)}:
        plan = tuple(tuple(p._replace(lo=(), hi=()) if p.axis in given else p for p in level) for level in plan)
    return _program(list(inputs), given, plan, inverse, forced_engine() == "xla")
