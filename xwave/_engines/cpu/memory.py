"""Arrays for the core to read and write."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.halves import is_half
from ..._operations import Spec
from . import _core


def is_bfloat(dtype: np.dtype[Any]) -> bool:
    return is_half(dtype) and dtype != np.float16


def type_number(dtype: np.dtype[Any]) -> int:
    return np.dtype(np.uint16).num if is_bfloat(dtype) else dtype.num


def empty(shape: Sequence[int], dtype: np.dtype[Any]) -> Array:
    """Return an array for the core to write to, of a floating dtype or of integers as wide."""
    if dtype.kind == "i":
        return empty(shape, np.dtype(f"f{dtype.itemsize}")).view(dtype)
    return _core.empty(shape, type_number(dtype)).view(dtype) if is_bfloat(dtype) else _core.empty(shape, dtype.num)


def contiguous(x: Array) -> Array:
    return x if x.flags.c_contiguous and x.flags.aligned else x.copy()


def targets(results: Sequence[Spec], out: Sequence[Array] | None) -> Sequence[Array]:
    """Return contiguous arrays for the results: those of `out`, if they are."""
    if out and all(y.flags.c_contiguous and y.flags.aligned for y in out):
        return out
    return [empty(y.shape, y.dtype) for y in results]
