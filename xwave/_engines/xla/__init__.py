"""The JAX engine: one compiled program for each plan and shape, whatever the values of array taps."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax

from ..._backends import Array, on_each_device
from ..dispatch import forced_engine
from ..plan import Plan
from .passes import run_passes
from .plans import run_plan


@partial(jax.jit, static_argnums=(2, 3, 4))
def _program(
    inputs: Sequence[Array], given: dict[int, tuple[Array, Array]], plan: Plan, inverse: bool, plain: bool
) -> Sequence[Array]:
    """`given` holds, by axis, the taps that are arrays; the plan holds the others."""

    def whole(*arguments: Any) -> list[Array]:
        *arrays, taps = arguments
        if not taps and not plain:
            return run_plan(arrays, plan, inverse)
        return run_passes(arrays, {axis: jax.numpy.stack(pair) for axis, pair in taps.items()}, plan, inverse)

    return on_each_device(whole, inputs, set(range(inputs[0].ndim)) - {p.axis for p in plan[0]}, given)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if given := {p.axis: (p.lo, p.hi) for p in plan[0] if not isinstance(p.lo, tuple)}:
        plan = tuple(tuple(p._replace(lo=(), hi=()) if p.axis in given else p for p in level) for level in plan)
    return _program(list(inputs), given, plan, inverse, forced_engine() == "xla")
