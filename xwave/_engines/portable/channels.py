"""Rotations of channels, by products of matrices."""

import math

import numpy as np

from ..._backends import Array, beside, constant, namespace, promoted, widest_float, zeros
from ..._backends.dense import matmul
from ..._operations.channels import Mixing, PrincipalAxes


def _as_matrices(x: Array, count: int) -> Array:
    return namespace(x).reshape(x, (*x.shape[:-count], math.prod(x.shape[-count:])))


def mixing(op: Mixing, x: Array, matrix: Array) -> list[Array]:
    return [namespace(x).reshape(matmul(matrix, _as_matrices(x, op.count)), x.shape)]


def scatter_matrix(steps: Array, count: int) -> Array:
    """Return the sum of the outer products of the samples that are finite, in the widest precision."""
    xp = namespace(steps)
    rows = _as_matrices(xp.where(xp.isfinite(steps), steps, zeros((), steps)), count)
    rows = xp.astype(rows, xp.result_type(rows.dtype, widest_float(rows)), copy=False)
    return matmul(rows, xp.conj(xp.matrix_transpose(rows)))


def matrices(scatter: Array, units: Array) -> tuple[Array, Array]:
    """A faint ramp on the diagonal keeps the eigenvalues apart, so that the gradient is finite for flat data too."""
    xp, n, units = namespace(scatter), int(scatter.shape[-1]), promoted(beside(units, scatter), scatter)
    scatter = scatter / (units[..., None] * units[..., None, :])
    size = xp.max(xp.abs(scatter), axis=(-2, -1), keepdims=True)
    usable = (size > 0) & xp.isfinite(size)
    scatter = xp.where(
        usable, scatter / promoted(xp.where(usable, size, xp.ones_like(size)), scatter), zeros((), scatter)
    )
    ramp = promoted(
        constant(np.diag(np.arange(n) * 8 * float(xp.finfo(size.dtype).eps))[(None,) * (scatter.ndim - 2)], scatter),
        scatter,
    )
    vectors = xp.linalg.eigh(scatter + ramp)[1]
    return xp.conj(xp.matrix_transpose(vectors)) / units[..., None, :], vectors * units[..., None]


def principal_axes(op: PrincipalAxes, x: Array, units: Array) -> list[Array]:
    both = matrices(scatter_matrix(x[..., 1:] - x[..., :-1], op.count), units)
    there, back = (namespace(x).astype(matrix, x.dtype) for matrix in both)
    return [*Mixing(op.count)(x, there), back]
