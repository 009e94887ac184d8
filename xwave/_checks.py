"""The package's exceptions and warnings, its size limits, and the checks of plain arguments."""

import math
import operator
import os
import sys
import warnings
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.exceptions import AxisError

MAX_LEVEL = 64
MAX_ELEMENTS = 2**36

last_warning: Warning | None = None


class DesignError(ValueError):
    """A filter design has no solution, or cannot reach its stated accuracy."""

    __module__ = "xwave"


class NotNumericError(TypeError, ValueError):
    """Data that holds no numbers. PyWavelets raises either type, depending on the data."""


class RepeatedAxisError(ValueError):
    """An axis is named twice, which only a transform of one level can take."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into xwave."""
    global last_warning
    last_warning = warning = category(message)
    frame, level, package = sys._getframe(), 1, os.path.dirname(__file__) + os.sep
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def integer(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
    """Return `value` as an int in [low, high]."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if number < low:
        raise ValueError(f"{name} must be at least {low}, not {number}")
    if high is not None and number > high:
        raise ValueError(f"{name}={number} is past the limit of {high}; choose a smaller value")
    return number


def whole(value: Any) -> Any:
    """Return a float that is a whole number as an int, and anything else as it is.

    This is for the arguments that PyWavelets takes as floats, such as ``level=np.log2(4)`` in `swt`.
    """
    if type(value) is int:
        return value
    if type(value) in (tuple, list):
        return tuple(map(whole, value))
    if isinstance(value, (np.ndarray, np.floating)) and value.dtype.kind == "f":
        return whole(value.tolist() if value.ndim else float(value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def several(value: Any) -> tuple[Any, ...]:
    """Return one item or an iterable of them as a tuple. A 0-d array is one item."""
    return tuple(value) if isinstance(value, Iterable) and getattr(value, "ndim", None) != 0 else (value,)


def number(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    value = concrete(value) if is_symbolic(value) else value
    if not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return float(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def axis_index(axis: Any, ndim: int) -> int:
    """Return the non-negative index of `axis`."""
    try:
        index = operator.index(axis)
    except TypeError:
        raise TypeError(f"an axis must be an integer, not {axis!r}") from None
    if not -ndim <= index < ndim:
        raise AxisError(index, ndim)
    return index % ndim


def axis_indices(axes: Any, ndim: int) -> tuple[int, ...]:
    """Return distinct non-negative indices for one axis, several, or None for all."""
    if axes is None:
        axes = range(ndim)
    indices = tuple([axis_index(axis, ndim) for axis in several(axes)])
    if not indices:
        raise ValueError(f"there is no axis to transform: axes={axes!r} on data with {ndim} dimensions")
    if len(set(indices)) < len(indices):
        raise RepeatedAxisError(f"axes={axes!r} names an axis twice; each axis must be unique")
    return indices


def is_symbolic(n: Any) -> bool:
    """Tell whether `n` is a number that PyTorch or JAX leaves open as it exports a program."""
    return type(n).__name__ in ("SymInt", "SymFloat", "_DimExpr")


def concrete(x: Any) -> Any:
    """Fix the values of the numbers in nested lists that PyTorch has left open. It then compiles for each value."""
    if isinstance(x, list | tuple):
        return list(map(concrete, x))
    return (float if type(x).__name__ == "SymFloat" else int)(x) if is_symbolic(x) else x


def shape_tuple(shape: Any) -> tuple[int, ...]:
    """Return a shape given as one length or several."""
    return tuple([n if is_symbolic(n) else integer("a length in shape", n) for n in several(shape)])


def least_size(shape: Iterable[Any]) -> int:
    """Return the number of elements in `shape`. A symbolic length, as in `jax.export`, counts as 1."""
    return math.prod(int(n) for n in shape if isinstance(n, int | np.integer))


def is_empty(shape: Iterable[Any]) -> bool:
    """Tell whether a length is known to be 0. Asking of a symbolic one may fail, as after ``x[mask]``."""
    return any(not is_symbolic(n) and n == 0 for n in shape)


def output_fits(request: str, shape: Iterable[int], limit: int = MAX_ELEMENTS) -> None:
    """Refuse a request whose output has more than `limit` elements, before any is allocated."""
    count = least_size(shape)
    if count > limit:
        raise ValueError(
            f"{request} needs about 2**{round(math.log2(count))} elements, "
            f"past the limit of 2**{limit.bit_length() - 1}; ask for less"
        )


def fits_in_memory(shape: Iterable[int], bytes_each: int, remedy: str) -> None:
    """Refuse work on an array of `shape` that needs more than this machine's memory."""
    needed = least_size(shape) * bytes_each
    if (
        needed > 2**28
        and hasattr(os, "sysconf")
        and needed > (ours := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    ):
        raise ValueError(
            f"an output of shape {tuple(shape)} needs {needed / 2**30:.0f} GiB, "
            f"but this machine has {ours / 2**30:.0f} GiB; {remedy}"
        )


def probability(name: str, value: Any) -> float:
    if not 0 < (p := number(name, value)) < 1:
        raise ValueError(f"{name} must be a probability between 0 and 1, not {p:g}")
    return p
