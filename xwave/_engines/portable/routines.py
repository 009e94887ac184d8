"""A routine is its own portable function."""

from ..._backends import Array
from ..._operations.routines import Routine


def routine(op: Routine, *inputs: Array) -> list[Array]:
    return [op.function(*inputs)]
