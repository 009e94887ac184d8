"""A level with learned taps, pass by pass."""

from collections.abc import Sequence

from ..._backends import Array
from ..._operations.learning import Learned


def learned(op: Learned, *inputs: Array) -> Sequence[Array]:
    return op.with_taps(inputs[: op.shared])(*inputs[op.shared :])
