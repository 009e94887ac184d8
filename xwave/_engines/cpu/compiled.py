"""Compile each kernel, or load it from Numba's disk cache, the first time it is needed."""

import inspect
import os
import threading
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

FUSED_LEVELS = 5

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of a compilation would inherit Numba's locks, held by no thread.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def load_numba() -> bool:
    """Import Numba, and tell whether it compiles."""
    with _lock:
        import numba

    return not numba.config.DISABLE_JIT


def _signature(name: str, dtype: np.dtype[Any]) -> tuple[Any, ...]:
    import numba
    from numba import types

    real, size = numba.from_dtype(dtype), types.intp
    target, source = real[::1], types.Array(real, 1, "C", readonly=True)
    vector, matrix = types.int64[::1], types.int64[:, ::1]
    axis = types.Tuple([matrix, matrix, real[:, ::1], vector, target])
    terms = types.Tuple([vector, target])
    direction, _, job = name.partition("_")
    signal, band = (source, target) if direction == "analyze" else (target, source)
    arguments = {
        "rows": (types.UniTuple(band, FUSED_LEVELS + 1), matrix, size, size, axis, target),
        "columns": (band, band, size, axis, terms),
        "circles": (band, band, size, axis, terms),
        "planes": (types.UniTuple(band, 4), size, size, axis, axis, terms, target),
    }
    return (signal, *arguments[job], size, size)


@cache
def _compile(name: str, dtype: np.dtype[Any]) -> Callable[..., None]:
    from numba import njit

    from . import fir, kernels, lines, simd

    function, signature = getattr(kernels, name), _signature(name, dtype)
    # Numba's cache watches only the file of the kernel itself, so put the code it calls into its key.
    source = b"".join(inspect.getsource(module).encode() for module in (fir, lines, simd))
    function.__qualname__ = f"{name}_{zlib.crc32(source):x}"
    try:
        return njit(signature, cache=True, **fir.OPTIONS)(function)
    except (RuntimeError, OSError):  # there is nowhere to keep a cache
        return njit(signature, **fir.OPTIONS)(function)


@cache
def kernel(job: str, inverse: bool, dtype: np.dtype[Any]) -> Callable[..., None]:
    """Return the kernel for "rows", "columns", "circles" or "planes" of the real `dtype`."""
    with _lock:
        return _compile(f"{'synthesize' if inverse else 'analyze'}_{job}", dtype)
