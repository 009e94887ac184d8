"""Cholesky, QR and linear solves for each backend, on the device of the input.

Leading axes are a batch. Libraries not named here use the linear algebra extension of the Array API.
"""

import importlib

import numpy as np

from .arrays import Array, kind, namespace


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


def matmul(a: Array, b: Array) -> Array:
    """Return a @ b in full precision, which is not JAX's default on a GPU."""
    return namespace(a).matmul(a, b, precision="highest") if "jax" in (kind(a), kind(b)) else a @ b
