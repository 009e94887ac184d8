"""JAX's bridge: any operation as one primitive, in one compiled program for each shape."""

from collections.abc import Sequence
from functools import partial

import jax

from ..._backends import Array
from ..._backends.tracing import current_trace, is_traced
from ..._engines import dispatch
from ..._operations import Operation
from .calls import FRESH_BYTES
from .primitive import bind, plain, unfolded


@partial(jax.jit, static_argnums=(0, 1, 2))
def _program(op: Operation, forced: str, fuses: bool, *inputs: Array) -> Sequence[Array]:
    if fuses:
        return unfolded(*inputs, op=op)
    if forced == "portable" or (forced == "xla" and op.composite):
        return plain(*inputs, op=op)
    return bind(*inputs, op=op, in_core=forced != "xla")


def _is_large_and_eager(inputs: Sequence[Array]) -> bool:
    """Tell whether XLA would have nothing to fuse, and wait for fresh pages. The core asks for huge ones."""
    is_large = not any(map(is_traced, inputs)) and inputs[0].nbytes >= FRESH_BYTES
    return is_large and not current_trace() and all(device.platform == "cpu" for device in inputs[0].devices())


def memory_of(x: Array) -> str | None:
    from .on_cuda import has_kernels

    return "cuda" if has_kernels(x.device) else "numpy" if x.device.platform == "cpu" and dispatch.core() else None


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    forced = dispatch.forced_engine()
    dispatch.require_forced(op, "jax", "cuda" if forced == "cuda" and jax.default_backend() == "gpu" else None)
    return _program(op, forced, op.elementwise and not _is_large_and_eager(inputs), *inputs)
