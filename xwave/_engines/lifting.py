"""Lifting along one axis, by the fastest engine that takes the array. plan/lifting.py says what it computes."""

import math
from types import ModuleType

from .._backends import Array, along, gathered, kind
from .dispatch import engine_for_array, load
from .plan.lifting import Scheme


def _engine(x: Array) -> ModuleType:
    if kind(x) == "dask" and x.size:
        return load("dask.lifting")
    return load("cpu.lifting" if engine_for_array(x) == "cpu" and x.size else "portable.lifting")


def _gain_of_one_sample(scheme: Scheme) -> float:
    """It is a constant signal, which has no detail."""
    return 1 if isinstance(scheme.gains[0], int) else math.sqrt(2)


def split(x: Array, axis: int, scheme: Scheme) -> list[Array]:
    """Return the approximation and the detail."""
    if x.shape[axis] == 1:
        return [x * _gain_of_one_sample(scheme), x[along(axis, 0, 0)]]
    return _engine(x).split(gathered(x, axis), axis, scheme)[:: 1 - 2 * scheme.low]


def merge(lo: Array, hi: Array, axis: int, scheme: Scheme) -> Array:
    if hi.shape[axis] == 0:
        return lo * 1 if (gain := _gain_of_one_sample(scheme)) == 1 else lo / gain
    return _engine(lo).merge(*[gathered(lo, axis), gathered(hi, axis)][:: 1 - 2 * scheme.low], axis, scheme)
