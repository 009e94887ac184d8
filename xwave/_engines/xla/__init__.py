"""The JAX engine: one compiled program for each plan and shape, whatever the values of array taps."""

from collections.abc import Sequence
from functools import partial

import jax
import numpy as np
from jax.sharding import NamedSharding, PartitionSpec

from ..._backends import Array
from ..._checks import least_size
from ..plan import Pass, Plan
from ..plan.levels import axis_by_axis
from .primitive import apply_pass


@partial(jax.jit, static_argnums=(2, 3))
def _program(
    inputs: Sequence[Array], given: dict[int, tuple[Array, Array]], plan: Plan, inverse: bool
) -> Sequence[Array]:
    """`given` holds, by axis, the taps that are arrays; the plan holds the others."""
    real = np.finfo(inputs[0].dtype).dtype
    taps = {
        p.axis: jax.numpy.stack(given[p.axis]) if p.axis in given else np.array([p.lo, p.hi], real) for p in plan[0]
    }

    def whole(taps: dict[int, Array], *inputs: Array) -> list[Array]:
        total = sum(least_size(x.shape) for x in inputs)

        def apply(p: Pass, *arrays: Array) -> Sequence[Array]:
            return apply_pass(taps[p.axis], arrays, p, share=sum(least_size(x.shape) for x in arrays) / total)

        return list(
            axis_by_axis(lambda x, p: apply(p, x), lambda lo, hi, p: apply(p, lo, hi)[0], inputs, plan, inverse)
        )

    # On a mesh with explicit axes, shardings are types that slicing must preserve. Each device instead takes
    # whole signals, from its own part of the batch.
    if sharded := [s for x in inputs if any((s := jax.typeof(x).sharding).spec)]:
        mesh, spec = sharded[0].mesh, PartitionSpec(*(None if i in taps else s for i, s in enumerate(sharded[0].spec)))
        inputs = [jax.sharding.reshard(x, NamedSharding(mesh, spec)) for x in inputs]
        specs = (PartitionSpec(), *[spec] * len(inputs))
        return jax.shard_map(whole, mesh=mesh, in_specs=specs, out_specs=spec)(taps, *inputs)
    return whole(taps, *inputs)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if given := {p.axis: (p.lo, p.hi) for p in plan[0] if not isinstance(p.lo, tuple)}:
        plan = tuple(tuple(p._replace(lo=(), hi=()) if p.axis in given else p for p in level) for level in plan)
    return _program(list(inputs), given, plan, inverse)
