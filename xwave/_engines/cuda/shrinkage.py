"""The functions of portable/shrinkage.py as CUDA kernels."""

import importlib
from functools import cache
from typing import Any

import numpy as np

from ..._backends import Array, real_dtype
from ..._operations import Job, Spec, resized
from ..._operations.derivatives import Gradient
from ..._operations.shrinkage import MedianSize, Threshold
from ..portable import shrinkage as portable
from ..shared.levels import as_job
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
# The derivatives of each rule for real x, t and other.
_GONE, _BETWEEN = "size <= t || size == 0 ? T(0) : ", "size > t && size < other ? {} : T(0)"
_SIGN, _GAP = "T(x < 0 ? -1 : 1)", "(other - t)"
_SLOPES = {
    "soft": (_GONE + "T(1)", _GONE + f"-{_SIGN}", "T(size < t)"),
    "garrote": (_GONE + "1 + (t / x) * (t / x)", _GONE + "-2 * t / x", "T(size < t)"),
    "hard": ("T(!(size < t))", "T(0)", "T(size < t)"),
    "greater": ("T(!(x < t))", "T(0)", "T(x < t)"),
    "less": ("T(!(x > t))", "T(0)", "T(x > t)"),
    "firm": (
        f"size >= other ? T(1) : size > t ? other / {_GAP} : T(0)",
        _BETWEEN.format(f"{_SIGN} * other * (size - other) / {_GAP} / {_GAP}"),
        _BETWEEN.format(f"{_SIGN} * t * (t - size) / {_GAP} / {_GAP}"),
    ),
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


def _threshold_gradient(op: Gradient, *inputs: Array) -> list[Array]:
    def summed(i: int) -> Array:
        formula = f"({_SLOPES[op.of.rule][i]}) * g"
        y = _elementwise(f"{op.of.rule}_{i}", "T x, R t, R other, T g, T y", formula, inputs[0].dtype)(*inputs)
        axes = tuple(axis for axis, n in enumerate(inputs[i].shape) if n != y.shape[axis])
        return y.sum(axis=axes, keepdims=True) if axes else y

    return list(map(summed, op.wanted))


def prepare_threshold_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    return as_job(_threshold_gradient, op) if all(x.dtype.kind == "f" for x in inputs) else None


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
