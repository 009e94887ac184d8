"""Loops and value checks that also work while JAX traces a function."""

import importlib
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from .arrays import Array, kind, require_values

State = TypeVar("State")
Function = TypeVar("Function", bound=Callable[..., Any])


def is_traced(x: object) -> bool:
    """Tell whether the values of `x` are unknown until a compiled function runs."""
    return kind(x) == "jax" and isinstance(x, sys.modules["jax"].core.Tracer)


def current_trace() -> Any:
    """Return what tells apart the programs that JAX or `torch.export` records, or None outside them."""
    if "jax" in sys.modules:
        core = importlib.import_module("jax.extend.core")
        state = getattr(core, "get_opaque_trace_state", None) or sys.modules["jax"].core.get_opaque_trace_state
        if (now := state()) != eager(state)():
            return now
    return ("torch" in sys.modules and sys.modules["torch"].compiler.is_exporting()) or None


@cache
def _jit_sensitive() -> Any:
    return sys.modules["jax"].make_user_context(None)


def seen_by_jit(setting: str | None) -> AbstractContextManager[Any]:
    """Have JAX trace a function again, inside this context, if it was traced under another `setting`.

    The first setting costs JAX all that it has compiled, so nothing is asked of it before then.
    """
    wanted = "jax" in sys.modules and (setting or _jit_sensitive.cache_info().currsize)
    return _jit_sensitive()(setting) if wanted else nullcontext()


def register_container(cls: type, flatten: Callable[..., Any], unflatten: Callable[..., Any]) -> None:
    """Let instances of `cls` enter and leave JAX's transformations, if JAX is in use."""
    if "jax" in sys.modules:
        _register(cls, flatten, unflatten)


@cache
def _register(cls: type, flatten: Callable[..., Any], unflatten: Callable[..., Any]) -> None:
    sys.modules["jax"].tree_util.register_pytree_node(cls, flatten, unflatten)


def repeat(count: Any, step: Callable[[Any, State], State], state: State) -> State:
    """Return `state` after ``state = step(i, state)`` for i < count. JAX compiles the body once."""
    if kind(state[0] if isinstance(state, tuple) else state) == "jax":
        return sys.modules["jax"].lax.fori_loop(0, count, step, state)
    for i in range(count):
        state = step(i, state)
    return state


def iterate(unfinished: Callable[[State], Array], step: Callable[[State], State], state: State) -> State:
    """Apply `step` to a tuple of arrays while ``unfinished(state)`` holds."""
    if any(map(is_traced, state)):  # type: ignore[call-overload]
        return sys.modules["jax"].lax.while_loop(unfinished, step, state)
    while unfinished(state):
        state = step(state)
    return state


def call_on_host(function: Callable[[Array], Array], x: Array, size: int) -> Array:
    """From traced code, apply a NumPy function that maps the last axis of `x` to one of length `size`."""
    jax = sys.modules["jax"]

    # Values cross as bytes: the callback may run on a thread that `jax.enable_x64` does not reach.
    def on_bytes(given: Array) -> Array:
        values = np.ascontiguousarray(given).view(x.dtype)[..., 0]
        return np.ascontiguousarray(function(values), x.dtype)[..., None].view(np.uint8)

    def call(values: Array) -> Array:
        result = jax.ShapeDtypeStruct((*values.shape[:-1], size, x.dtype.itemsize), np.uint8)
        given = jax.lax.bitcast_convert_type(values, np.uint8)
        return jax.lax.bitcast_convert_type(
            jax.pure_callback(on_bytes, result, given, vmap_method="broadcast_all"), x.dtype
        )

    if jax.sharding.get_abstract_mesh().explicit_axes:  # if one device called for all and failed, the rest would hang
        return jax.shard_map(call, in_specs=jax.P(), out_specs=jax.P())(jax.sharding.reshard(x, jax.P()))
    return call(x)


def needs_gradient(x: Any) -> bool:
    """Tell whether `x` is traced by JAX or followed by PyTorch's autograd, so that its values alone will not do."""
    if kind(x) != "torch":
        return is_traced(x)
    torch = sys.modules["torch"]
    return (x.requires_grad and torch.is_grad_enabled()) or torch.autograd.forward_ad.unpack_dual(x).tangent is not None


def refuse_gradient(x: Array, name: str) -> None:
    """Raise if the function `name`, which looks only at the values of `x`, would drop its gradient."""
    require_values(x, name)
    if needs_gradient(x):
        raise TypeError(f"{name} has no gradient; pass tensors that do not need one, as from detach()")


def materialized(x: Array) -> Array:
    """Keep XLA from fusing what makes `x` with what reads it."""
    return sys.modules["jax"].lax.optimization_barrier(x) if kind(x) == "jax" else x


def refuse_jit_trace() -> None:
    """Raise inside `torch.jit.trace`, where lengths are tensors but a plan would hold for one length alone."""
    if (jit := getattr(sys.modules.get("torch"), "jit", None)) and jit.is_tracing():
        raise TypeError("xwave's transforms do not work under torch.jit.trace; use torch.export or torch.compile")


def plain_length(n: Any) -> int:
    """Return a length that the work depends on. If it is symbolic, PyTorch then compiles for each value."""
    refuse_jit_trace()
    return int(n)


def eager(function: Function) -> Function:
    """Let a function look at the values of JAX arrays that are not traced, even while JAX traces its caller."""

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        jax = sys.modules.get("jax")
        if jax is None or any(map(is_traced, jax.tree.leaves((arguments, options)))):
            return function(*arguments, **options)
        with jax.core.eval_context():
            return function(*arguments, **options)

    return cast(Function, call)


def with_derivative(function: Callable[[Array], Array], tangent: Callable[..., Array], x: Array) -> Array:
    """Return ``y = function(x)`` for a traced `x`, telling JAX that ``dy = tangent(x, y, dx)``."""
    wrapped = sys.modules["jax"].custom_jvp(function)
    wrapped.defjvps(lambda dx, y, at: tangent(at, y, dx))
    return wrapped(x)
