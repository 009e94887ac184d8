"""JAX's bridge: any operation as one primitive, in one compiled program for each shape."""

from collections.abc import Sequence
from functools import partial

import jax

from ..._backends import Array
from ..._engines import dispatch
from ..._operations import Operation
from .primitive import bind, plain, unfolded


@partial(jax.jit, static_argnums=(0, 1))
def _program(op: Operation, forced: str, *inputs: Array) -> Sequence[Array]:
    if op.elementwise:
        return unfolded(*inputs, op=op)
    if forced == "portable" or (forced == "xla" and op.composite):
        return plain(*inputs, op=op)
    return bind(*inputs, op=op, in_core=forced != "xla")


def memory_of(x: Array) -> str | None:
    from .on_cuda import has_kernels

    return "cuda" if has_kernels(x.device) else "numpy" if x.device.platform == "cpu" and dispatch.core() else None


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    dispatch.require_forced(
        op, "jax", "cuda" if dispatch.forced_engine() == "cuda" and jax.default_backend() == "gpu" else None
    )
    return _program(op, dispatch.forced_engine(), *inputs)
