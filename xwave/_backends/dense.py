"""Cholesky, QR and linear solves for each backend, on the device of the input.

Leading axes are a batch. Libraries not named here use the linear algebra extension of the Array API.
"""

import importlib
import operator
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .arrays import Array, is_complex, kind, namespace, real_dtype, widest_float


def cholesky(a: Array) -> Array:
    """Return the lower Cholesky factor, or NaN if `a` is not positive definite.

    SciPy and PyTorch raise for such a matrix, JAX returns NaN, and CuPy by default returns garbage.
    """
    xp, library = namespace(a), kind(a)
    if library == "jax":
        return importlib.import_module("jax.scipy.linalg").cholesky(a, lower=True)
    try:
        if library == "numpy" and a.ndim == 2:
            return importlib.import_module("scipy.linalg").cholesky(a, lower=True, check_finite=False)
        if library == "cupy":
            with importlib.import_module("cupyx").errstate(linalg="raise"):
                return xp.linalg.cholesky(a)
        return xp.linalg.cholesky(a)
    except (np.linalg.LinAlgError, getattr(xp.linalg, "LinAlgError", np.linalg.LinAlgError)):
        return xp.full_like(a, xp.nan)


def qr(a: Array) -> tuple[Array, Array]:
    """Return the reduced QR factors."""
    if kind(a) == "numpy" and a.ndim == 2:
        return importlib.import_module("scipy.linalg").qr(a, mode="economic", check_finite=False)
    q, r = namespace(a).linalg.qr(a)
    return q, r


def solve_triangular(t: Array, b: Array, *, lower: bool) -> Array:
    """Solve ``t @ x = b`` for a vector b, or for matrices b with the batch shape of `t`."""
    xp, library = namespace(t), kind(t)
    module = {"numpy": "scipy.linalg", "jax": "jax.scipy.linalg", "cupy": "cupyx.scipy.linalg"}.get(library)
    try:
        if module and (t.ndim == 2 or library != "numpy"):
            return importlib.import_module(module).solve_triangular(t, b, lower=lower, check_finite=False)
        return xp.linalg.solve(t, b)
    except (np.linalg.LinAlgError, getattr(xp.linalg, "LinAlgError", np.linalg.LinAlgError)):
        return xp.full_like(b, xp.nan)


def solve(a: Array, b: Array) -> Array:
    """Solve ``a @ x = b`` for vectors b. A singular matrix spoils only its own solution."""
    xp = namespace(a)
    try:
        return xp.linalg.solve(a, b[..., None])[..., 0]
    except (np.linalg.LinAlgError, getattr(xp.linalg, "LinAlgError", np.linalg.LinAlgError)):
        return (
            xp.full_like(b, xp.nan)
            if a.ndim == 2
            else xp.stack([solve(a[i, ...], b[i, ...]) for i in range(a.shape[0])])
        )


def without_autocast(x: Array) -> AbstractContextManager[Any]:
    """Keep PyTorch from lowering the precision of products with `x`. An exported program keeps this too."""
    lowers = kind(x) == "torch" and sys.modules["torch"].amp.is_autocast_available(x.device.type)
    return sys.modules["torch"].autocast(x.device.type, enabled=False) if lowers else nullcontext()


def _rounds_products(x: Array) -> bool:
    """Tell whether PyTorch is set to multiply matrices like `x` in TF32 or bfloat16, and could use float64 instead."""
    if kind(x) != "torch" or real_dtype(x) == widest_float(x):
        return False
    backends = sys.modules["torch"].backends
    return (backends.cuda if x.is_cuda else backends.mkldnn).matmul.fp32_precision not in ("none", "ieee")


def _in_full_precision(function: Callable[..., Array], *arrays: Array) -> Array:
    x, xp = arrays[0], namespace(arrays[0])
    if _rounds_products(x):
        return function(*(a.to(xp.complex128 if is_complex(x) else xp.float64) for a in arrays)).to(x.dtype)
    with without_autocast(x):
        return function(*arrays)


def pseudoinverse(a: Array) -> Array:
    return _in_full_precision(namespace(a).linalg.pinv, a)


def matmul(a: Array, b: Array) -> Array:
    """Return a @ b in full precision, which is not JAX's default on a GPU, and which PyTorch's settings can undo."""
    if "jax" in (kind(a), kind(b)):
        return namespace(a).matmul(a, b, precision="highest")
    return _in_full_precision(operator.matmul, a, b)
