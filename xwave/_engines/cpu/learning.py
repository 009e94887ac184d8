"""A level with learned taps, which are on the host, and so as good as fixed."""

from collections.abc import Sequence

from ..._backends import Array
from ..._operations import Job, Spec
from ..._operations.derivatives import Gradient
from ..._operations.learning import Learned
from .. import dispatch
from ..shared.levels import as_job
from .correlation import taps_gradient


def prepare_learned(op: Learned, *_: Spec) -> Job:
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        data = inputs[op.shared :]
        return dispatch.prepare(op.with_host_taps(inputs[: op.shared]), data, ("cpu",))(data, out)

    return job


def _gradient(op: Gradient, *inputs: Array) -> list[Array]:
    return taps_gradient(op.of, inputs[: op.shared], inputs[op.shared :], op.wanted)


def prepare_learned_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    return as_job(_gradient, op) if inputs[-1].dtype.kind == "f" else None
