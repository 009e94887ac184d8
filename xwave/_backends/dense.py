"""Cholesky, QR and linear solves for each backend, on the device of the input.

Leading axes are a batch. Libraries not named here use the linear algebra extension of the Array API.
"""

import importlib
import sys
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
    """Keep PyTorch from lowering the precision of products with the tensor `x`. An exported program keeps this too."""
    torch = sys.modules["torch"]
    device = x.device.type
    return torch.autocast(device, enabled=False) if torch.amp.is_autocast_available(device) else nullcontext()


def matmul(a: Array, b: Array) -> Array:
    """Return a @ b in full precision, which is not JAX's default on a GPU, and which PyTorch's settings can undo."""
    xp = namespace(a)
    if kind(a) != "torch":
        return xp.matmul(a, b, precision="highest") if "jax" in (kind(a), kind(b)) else a @ b
    backends = sys.modules["torch"].backends
    precision = (backends.cuda if a.is_cuda else backends.mkldnn).matmul.fp32_precision
    if precision not in ("none", "ieee") and real_dtype(a) != widest_float(a):
        wide = xp.complex128 if is_complex(a) else xp.float64
        return (a.to(wide) @ b.to(wide)).to(a.dtype)
    with without_autocast(a):
        return a @ b
