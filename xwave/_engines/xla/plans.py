"""A whole plan with constant taps as one linear JAX primitive, which can become a call of the compiled core.

That choice is made as the program is lowered. One that is for a GPU, for export, or for XLA to partition among
devices gets plain operations instead.
"""

import hashlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..._backends import Array
from ..dispatch import core_problem, load
from ..plan import Plan, output_shapes, with_batch_axis
from ..plan.adjoint import lengths_along, other_order, transposed
from ..workers import worker_count
from .passes import run_passes, varying_alike

_TARGET = "xwave_plan"

_plan = Primitive(_TARGET)
_plan.multiple_results = True


def run_plan(inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    return _plan.bind(*varying_alike(*inputs), plan=plan, inverse=inverse)


def _plain(*inputs: Array, plan: Plan, inverse: bool) -> list[Array]:
    return run_passes(inputs, {}, plan, inverse)


@cache
def _core_is_callable() -> bool:
    if core_problem():
        return False
    try:
        jax.ffi.register_ffi_target(_TARGET, load("cpu").xla_handler(), platform="cpu")
    except jax.errors.JaxRuntimeError:  # this XLA no longer takes the handler's version of its interface
        return False
    return True


def _threads(context: Any) -> int:
    """Return how many the core may use in the program that is being lowered; 0 if it cannot serve."""
    axes = context.axis_context
    if context.lowering_parameters.for_export or not _core_is_callable():
        return 0
    if (mesh := getattr(axes, "mesh", None)) is not None:  # under shard_map each device has its own call
        return max(worker_count() // mesh.size, 1) if set(axes.manual_axes) == set(mesh.axis_names) else 0
    return worker_count() if getattr(axes, "num_devices", 0) == 1 else 0


def _for_cpu(context: Any, *operands: Any, plan: Plan, inverse: bool) -> Any:
    if not (threads := _threads(context.module_context)):
        return mlir.lower_fun(_plain)(context, *operands, plan=plan, inverse=inverse)
    x = context.avals_in[0]
    # The key depends on the work alone, so it holds in a program from JAX's persistent cache too.
    key = int.from_bytes(hashlib.sha256(repr((x.shape, x.dtype, plan, inverse)).encode()).digest()[:7])
    places = load("cpu").offer_to_xla(key, x.shape, x.dtype, plan, inverse)
    if inverse:
        operands = tuple(operands[i] for i in places)
    results = jax.ffi.ffi_lowering(_TARGET)(context, *operands, key=key, threads=threads)
    return results if inverse else [results[places.index(i)] for i in range(len(places))]


def _shapes(*inputs: Any, plan: Plan, inverse: bool) -> list[Any]:
    return [inputs[0].update(shape=shape, weak_type=False) for shape in output_shapes(inputs[0].shape, plan, inverse)]


def _transpose(cotangents: Any, *inputs: Any, plan: Plan, inverse: bool) -> list[Array]:
    first = inputs[0].aval if ad.is_undefined_primal(inputs[0]) else inputs[0]
    adjoint = transposed(plan, inverse, lengths_along(plan, first.shape))
    results = run_plan(other_order(list(map(ad.instantiate_zeros, cotangents)), plan), adjoint, not inverse)
    return [y if ad.is_undefined_primal(x) else None for x, y in zip(inputs, other_order(results, plan), strict=True)]


def _batch(values: Any, mapped: Any, *, plan: Plan, inverse: bool) -> tuple[list[Array], list[int]]:
    inputs = jax.vmap(lambda *items: items, tuple(mapped))(*values)  # puts the mapped axis first
    outputs = run_plan(inputs, with_batch_axis(plan), inverse)
    return outputs, [0] * len(outputs)


_plan.def_impl(_plain)
_plan.def_abstract_eval(_shapes)
ad.deflinear2(_plan, _transpose)
batching.primitive_batchers[_plan] = _batch
mlir.register_lowering(_plan, mlir.lower_fun(_plain))
mlir.register_lowering(_plan, _for_cpu, platform="cpu")
