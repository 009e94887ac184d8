"""The primitive, and its rules.

Left to itself, JAX transposes each strided slice into a padding, and a gradient costs five to twenty forward passes.
The primitive transposes into the adjoint operation instead. It also lets the platform that a program is compiled for
choose the engine.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from ..._backends import Array
from ..._checks import is_symbolic
from ..._engines import dispatch
from ..._operations import Operation, specs_of
from ..._operations.derivatives import Gradient, Tangent
from ..kernels import has_gradient_kernel
from .calls import call_of_core
from .meshes import in_whole_items, on_each_device, split_of, varying_alike

_primitive = Primitive("xwave")
_primitive.multiple_results = True


def bind(*inputs: Array, op: Operation, in_core: bool) -> list[Array]:
    """Do `op`. The program may call our kernels only if `in_core`."""
    return _primitive.bind(*varying_alike(*in_whole_items(op, inputs)), op=op, in_core=in_core)


def unfolded(*inputs: Array, op: Operation) -> list[Array]:
    """Do `op` in XLA's own operations, or for a composite in other operations."""
    return list(dispatch.prepare(op, inputs, dispatch.engines_for("jax"))(inputs, None))


def plain(*inputs: Array, op: Operation, in_core: bool = False) -> list[Array]:
    """The same, on any mesh."""
    return list(on_each_device(lambda *parts: unfolded(*varying_alike(*parts), op=op), op, *inputs))


def _shapes(*inputs: Any, op: Operation, in_core: bool) -> list[Any]:
    results, split = op.results(*specs_of(inputs)), split_of(op, inputs)
    like = next((x for x in inputs if any(x.sharding.spec)), inputs[op.shared])
    shardings = [like.sharding.update(spec=spec) for spec in (split.results if split else [jax.P()] * len(results))]
    return [
        like.update(shape=y.shape, dtype=y.dtype, weak_type=False, sharding=sharding)
        for y, sharding in zip(results, shardings, strict=True)
    ]


def _keeps_gradient(op: Operation, inputs: Sequence[Array]) -> bool:
    known = not any(is_symbolic(n) for x in inputs for n in x.shape)
    return known and jax.default_backend() == "cpu" and has_gradient_kernel(op, specs_of(inputs), "numpy")


def _derivative(primals: Any, tangents: Any, *, op: Operation, in_core: bool) -> tuple[list[Array], list[Array]]:
    fixed, run = len(primals) if op.linear_from is None else op.linear_from, partial(bind, in_core=in_core)
    moving = tuple(i for i in range(fixed) if type(tangents[i]) is not ad.Zero)
    if op.linear_from is None and not (in_core and _keeps_gradient(op, primals)):

        def of_moving(*given: Array) -> list[Array]:
            return plain(*(given[moving.index(i)] if i in moving else x for i, x in enumerate(primals)), op=op)

        return jax.jvp(of_moving, [primals[i] for i in moving], [tangents[i] for i in moving])
    terms = []
    if any(type(change) is not ad.Zero for change in tangents[fixed:]):
        terms.append(run(*primals[:fixed], *map(ad.instantiate_zeros, tangents[fixed:]), op=op))
    if moving:
        terms.append(run(*primals, *(tangents[i] for i in moving), op=Tangent(op, len(primals), moving)))
    return run(*primals, op=op), [sum(rest, first) for first, *rest in zip(*terms, strict=True)]


def _transpose(cotangents: Any, *inputs: Any, op: Operation, in_core: bool) -> list[Array]:
    if op.linear_from is None:
        raise TypeError(f"{type(op).__name__} is not linear, if only in how it treats NaN; use jax.vjp to transpose it")
    specs = specs_of([x.aval if ad.is_undefined_primal(x) else x for x in inputs])
    fixed, cotangents = op.linear_from, list(map(ad.instantiate_zeros, cotangents))
    if any(map(ad.is_undefined_primal, inputs[:fixed])):  # it is linear in its taps too
        others = [ad.zeros_like_aval(inputs[0].aval), *inputs[1:], *cotangents]
        return [*bind(*others, op=Gradient(op, len(inputs), (0,), False), in_core=in_core), *[None] * len(inputs[1:])]
    results = bind(*inputs[:fixed], *op.reordered(cotangents), op=op.transpose(*specs), in_core=in_core)
    pairs = zip(inputs[fixed:], op.reordered(results), strict=True)
    return [*[None] * fixed, *(y if ad.is_undefined_primal(x) else None for x, y in pairs)]


def _batch(values: Any, mapped: Any, *, op: Operation, in_core: bool) -> tuple[list[Array], list[int]]:
    shared = op.shared
    if not (wider := op.batched()) or any(axis is not None for axis in mapped[:shared]):
        results = jax.vmap(partial(plain, op=op), tuple(mapped))(*values)
        return results, [0] * len(results)
    # That puts the mapped axis first, and then it becomes the first of the batch.
    data = jax.vmap(lambda *items: items, tuple(mapped[shared:]))(*values[shared:])
    given, made = wider.batch_starts(*specs_of([*values[:shared], *data]))
    data = [jax.numpy.moveaxis(x, 0, axis) for x, axis in zip(data, given, strict=True)]
    return list(bind(*values[:shared], *data, op=wider, in_core=in_core)), made


def _call_of_kernels(context: Any, operands: Sequence[Any], op: Operation) -> Sequence[Any] | None:
    from .on_cuda import call_of_kernels  # only now, so that a script on the CPU starts without it

    return call_of_kernels(context, operands, op)


def _lowered(call: Any, context: Any, *operands: Any, op: Operation, in_core: bool) -> Any:
    if split_of(op, context.avals_in):
        return mlir.lower_fun(partial(on_each_device, partial(bind, op=op, in_core=in_core), op))(context, *operands)
    results = call(context, operands, op) if in_core else None
    return mlir.lower_fun(plain)(context, *operands, op=op) if results is None else results


_primitive.def_impl(plain)
_primitive.def_abstract_eval(_shapes)
ad.primitive_jvps[_primitive] = _derivative
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
mlir.register_lowering(_primitive, mlir.lower_fun(plain))
mlir.register_lowering(_primitive, partial(_lowered, call_of_core), platform="cpu")
mlir.register_lowering(_primitive, partial(_lowered, _call_of_kernels), platform="cuda")
