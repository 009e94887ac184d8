"""The argument `dtype=`: what to compute in, and how to deliver the results."""

from typing import Any

import numpy as np

from .arrays import Array, as_array, as_float, is_complex, kind, label_of, namespace

_NAMES = ("float16", "bfloat16", "float32", "float64", "complex64", "complex128")


def dtype_name(dtype: Any) -> str | None:
    """Return the name of a dtype of any library."""
    if dtype is None:
        return None
    try:
        name = np.dtype(dtype).name
    except TypeError:
        name = str(dtype).rpartition(".")[2]
    if name not in _NAMES:
        raise TypeError(f"dtype must be one of {', '.join(_NAMES)}, not {dtype!r}")
    return name


def cast(x: Array, name: str) -> Array:
    if is_complex(x) and "complex" not in name:
        raise TypeError(f"dtype={name} cannot hold complex results; choose complex64 or complex128")
    try:
        dtype = np.dtype(name) if isinstance(x.dtype, np.dtype) else getattr(namespace(x), name)
    except (TypeError, AttributeError):
        raise TypeError(f"{kind(x)} arrays have no dtype {name}; choose float32") from None
    return x if x.dtype == dtype else x.astype(dtype) if isinstance(x, np.ndarray) else namespace(x).astype(x, dtype)


def to_compute(x: Any, dtype: str | None, name: str = "data") -> Array:
    """Like `as_float`, but never narrower than the results, and in 16 bits if both `x` and they have that type."""
    if dtype is None:
        return as_float(x, name)
    x, double = as_array(x, name), dtype in ("float64", "complex128")
    if label_of(x) == dtype:
        return cast(x, dtype)
    if is_complex(x):
        return cast(x, "complex128") if double else as_float(x)
    return cast(x, "float64") if double else as_float(x) if "float" in label_of(x) else cast(x, "float32")
