"""Where a design computes: in float64 on the caller's backend, or on the host if that has no float64."""

from typing import Any

import numpy as np

from .arrays import Array, Namespace, complex_dtype, constant, is_complex, kind, namespace, to_host, widest_float


def prototype(xp: Namespace | None) -> Array:
    """Return a small array of the widest float of `xp`, which stands for its library and device."""
    if xp is None:
        return np.zeros(1)
    if not hasattr(xp, "asarray"):
        raise TypeError(f"xp must be an array namespace such as numpy or jax.numpy, not {xp!r}")
    return xp.zeros(1, dtype=widest_float(xp.zeros(1, dtype=xp.float32)))


def double_prototype(like: Array) -> Array:
    """Return the `prototype` `like` if it is float64, and NumPy's otherwise."""
    return like if like.dtype == namespace(like).float64 else prototype(None)


def in_double(x: Array) -> Array:
    """Return the real array `x` in float64, on its own device if possible."""
    xp = namespace(x)
    if widest_float(x) != xp.float64:
        return to_host(x).astype(np.float64)
    return xp.astype(x, xp.float64)


def deliver(result: Any, like: Array) -> Array:
    """Return `result` with the library, device and precision of the real array `like`."""
    dtype = complex_dtype(like) if hasattr(result, "dtype") and is_complex(result) else like.dtype
    return constant(result, like, dtype) if kind(result) == "numpy" else namespace(like).astype(result, dtype)
