"""JAX's bridge: any operation as one primitive, in one compiled program for each shape."""

from collections.abc import Sequence
from functools import partial

import jax

from ..._backends import Array
from ..._engines import dispatch
from ..._operations import Operation
from .meshes import on_each_device
from .primitive import bind, plain


@partial(jax.jit, static_argnums=(0, 1))
def _program(op: Operation, forced: str, *inputs: Array) -> Sequence[Array]:
    whole = not (op.elementwise or forced == "portable" or (forced == "xla" and op.composite))
    function = partial(bind, op=op, in_core=forced != "xla") if whole else partial(plain, op=op)
    return on_each_device(function, op, inputs)


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    dispatch.require_forced(op, "jax")
    return _program(op, dispatch.forced_engine(), *inputs)
