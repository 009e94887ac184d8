"""A stream's next step in the core, which reads the block where it lies."""

from ..._backends.workers import worker_count
from ..._operations import Job, Spec
from ..._operations.resumption import Resumed
from ..shared.levels import delivered
from . import _core
from .programs import bound


def prepare_resumed(op: Resumed, history: Spec, block: Spec) -> Job:
    program, _ = bound(*op.joined(history, block), op.of.plan, False)
    return lambda inputs, out: delivered(_core.resume(program, worker_count(), *inputs), out)
