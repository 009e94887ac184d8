"""Derivatives, which the array library makes from an operation's plain form."""

from collections.abc import Callable, Sequence

from ..._backends import Array, kind
from ..._backends.autodiff import pulled_back, pushed_forward, recordable
from ..._operations.derivatives import Gradient, Tangent
from .. import dispatch


def _of_wanted(op: Gradient | Tangent, inputs: Sequence[Array]) -> tuple[Callable[..., Sequence[Array]], list[Array]]:
    def function(*wanted: Array) -> Sequence[Array]:
        given = dict(zip(op.wanted, wanted, strict=True))
        arrays = [given.get(i, x) for i, x in enumerate(inputs[: op.count])]
        return dispatch.prepare(op.of, arrays, dispatch.engines_for(kind(wanted[0])))(arrays, None)

    return function, [inputs[i] for i in op.wanted]


def tangent(op: Tangent, *inputs: Array) -> Sequence[Array]:
    with recordable(inputs) as arrays:
        return pushed_forward(*_of_wanted(op, arrays), arrays[op.count :])


def gradient(op: Gradient, *inputs: Array) -> Sequence[Array]:
    with recordable(inputs) as arrays:
        return pulled_back(*_of_wanted(op, arrays), arrays[op.count :])
