"""Turn an operation into a program."""

from ..._kept import kept
from ..._operations import Operation, Spec
from .. import dispatch
from .buffers import Buffer, Layout, Memory
from .programs import Declined, Program, finished


@kept
def program_for(op: Operation, inputs: tuple[Layout, ...]) -> Program | None:
    """Return the launches that do `op` into contiguous results, or None if it has no kernel."""
    specs = [Spec(x.shape, x.dtype) for x in inputs]
    if not (found := dispatch.choose(op, specs, ("cuda",))):
        return None
    launches: list[object] = []
    layouts = [*inputs, *(Layout.contiguous(*y) for y in op.results(*specs))]
    buffers = [Buffer(Memory(launches, 0, x.aligned, x.by_value), x.shape, x.strides, x.dtype) for x in layouts]
    try:
        found[1](buffers[: len(inputs)], buffers[len(inputs) :])
    except Declined:
        return None
    return finished([x.memory for x in buffers])
