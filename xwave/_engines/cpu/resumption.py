"""A stream's next step in the core, which reads the block where it lies."""

from ..._backends.workers import threads_for
from ..._operations import Job, Spec
from ..._operations.resumption import Resumed
from ..shared.levels import delivered
from . import _core
from .programs import bound


def prepare_resumed(op: Resumed, block: Spec, history: Spec) -> Job:
    program, _ = bound(*op.joined(block, history), op.of.plan, False)
    return lambda inputs, out: delivered(_core.resume(program, threads_for(inputs[0].nbytes), *inputs), out)
