"""The functions of portable/shrinkage.py as CUDA kernels."""

import importlib
from functools import cache
from typing import Any

import numpy as np

from ..._backends import Array, real_dtype
from ..._operations import resized
from ..._operations.shrinkage import MedianSize, Threshold
from ..portable import shrinkage as portable
from .device import Module
from .filtering import trusted_device

MEDIAN, MEDIAN_THREADS = Module(("median",)), 256
_NUMBERS_PER_BLOCK = 2**14

_GRADUAL = "size < t ? T(other) : size <= t || size == 0 ? T(0) : x * (1 - {})"
_RULES = {
    "soft": _GRADUAL.format("t / size"),
    "garrote": _GRADUAL.format("(t / size) * (t / size)"),
    "hard": "size < t ? T(other) : x",
    "greater": "x < t ? other : x",
    "less": "x > t ? other : x",
    "firm": "size >= other ? x : size <= t ? T(0) : x * ((1 - t / size) * other / (other - t))",
}


@cache
def _elementwise(name: str, arguments: str, formula: str, real: np.dtype[Any]) -> Any:
    """Return the kernel of one formula in x and its `size`. `arguments` ends with y, and R stands for `real`."""
    inputs, output = arguments.replace("R", real.name).rsplit(", ", 1)
    code = f"const auto size = abs(x); y = {formula};"
    return importlib.import_module("cupy").ElementwiseKernel(inputs, output, code, f"xwave_{name}")


def threshold(op: Threshold, x: Array, value: Array, other: Array) -> list[Array]:
    """Threshold in one kernel. `value` and `other` may also be NumPy scalars, which are passed by value."""
    if "c" in (value.dtype.kind, other.dtype.kind):
        return portable.threshold(op, x, value, other)
    return [_elementwise(op.rule, "T x, R t, R other, T y", _RULES[op.rule], np.dtype(real_dtype(x)))(x, value, other)]


def median_size(op: MedianSize, detail: Array, approximation: Array) -> list[Array]:
    if (device := trusted_device([detail])) is None:
        return portable.median_size(op, detail, approximation)
    cupy, real = device.cupy, device.real
    counted = _elementwise("sizes", "T x, T a, R tolerance, R y", "size <= tolerance * abs(a) ? 0 : size", real)
    sizes = cupy.ascontiguousarray(portable.as_rows(counted(detail, approximation, real.type(op.tolerance)), op.axes))
    (rows, columns), blocks = sizes.shape, -(-sizes.shape[1] // _NUMBERS_PER_BLOCK)
    searches, counts = cupy.zeros((rows, 2, 3), np.uint64), cupy.zeros((rows, 2, 256), np.uint64)
    for i, shift in enumerate(range(8 * real.itemsize - 8, -1, -8)):
        device.launch(
            MEDIAN, "count_bytes", rows * blocks, MEDIAN_THREADS, [sizes, columns, blocks, shift, searches, counts]
        )
        arguments = [2 * rows, int(i == 0), searches, counts]
        device.launch(MEDIAN, "choose_bytes", -(-2 * rows // MEDIAN_THREADS), MEDIAN_THREADS, arguments)
    middle = searches[..., 0].astype(f"u{real.itemsize}").view(real)
    median = (middle[:, 0] / 2 + middle[:, 1] / 2).reshape(resized(detail.shape, op.axes, [1] * len(op.axes)))
    return [portable.unless_only_edges(op, median, detail, approximation)]
