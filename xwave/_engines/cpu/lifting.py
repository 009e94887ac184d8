"""Lifting along one axis, in the core. See portable/lifting.py."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..plan.lifting import Scheme
from ..workers import threads_for
from . import _core
from .programs import empty


def _blank(like: Array, axis: int, n: int) -> Array:
    shape = (*like.shape[:axis], n, *like.shape[axis + 1 :])
    return (
        empty(shape, np.dtype(f"f{like.itemsize}")).view(like.dtype)
        if like.dtype.kind == "i"
        else empty(shape, like.dtype)
    )


def _run(arrays: Sequence[Array], axis: int, scheme: Scheme, inverse: bool) -> None:
    outer, number = math.prod(arrays[0].shape[:axis]), arrays[0].real.dtype
    signal, even, odd = (np.require(x, None, ("C", "A")).reshape(outer, x.shape[axis], -1).view(number) for x in arrays)
    _core.lift(signal, even, odd, scheme.steps, scheme.gains, scheme.mirrored, inverse, threads_for(signal.nbytes))


def split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    halves = [_blank(x, axis, (x.shape[axis] + 1 - half) // 2) for half in (0, 1)]
    _run([x, *halves], axis, scheme, False)
    return halves


def merge(even: Array, odd: Array, axis: int, scheme: Scheme) -> Array:
    x = _blank(even, axis, even.shape[axis] + odd.shape[axis])
    _run([x, even, odd], axis, scheme, True)
    return x
