"""A stream's next step, on a joined copy."""

from collections.abc import Sequence

from ..._backends import Array, namespace
from ..._operations.resumption import Resumed


def resumed(op: Resumed, block: Array, history: Array) -> Sequence[Array]:
    return op.of(namespace(block).concat([history, block], axis=-1))
