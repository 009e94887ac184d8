"""Rotations of channels, by products of matrices."""

import math

import numpy as np

from ..._backends import Array, beside, constant, counting, is_complex, kind, namespace, promoted, widest_float, zeros
from ..._backends.dense import matmul
from ..._operations.channels import Mixing, PrincipalAxes
from ..._signals.gaps import marked
from .irregular import gaps_of


def _as_matrices(x: Array, count: int) -> Array:
    return namespace(x).reshape(x, (*x.shape[:-count], math.prod(x.shape[-count:])))


def mixing(op: Mixing, x: Array, matrix: Array) -> list[Array]:
    """A sample that is not finite must stay out of the product, or the matrix's gradient would be NaN."""
    xp, rows = namespace(x), _as_matrices(x, op.count)
    if kind(x) not in ("jax", "torch") or (bad := gaps_of(rows, (-2, -1))) is None:
        return [xp.reshape(matmul(matrix, rows), x.shape)]
    y = matmul(matrix, xp.where(bad, zeros((), x), rows))
    return [xp.reshape(marked(y, xp.any(bad, axis=-2, keepdims=True)), x.shape)]


def _with_fixed_phases(vectors: Array) -> Array:
    """Make the largest entry of each column positive. The method "wiener" shrinks real and imaginary parts apart."""
    xp = namespace(vectors)
    rows = xp.reshape(counting(vectors.shape[-1], vectors), (*[1] * (vectors.ndim - 2), -1, 1))
    is_largest = rows == xp.astype(xp.argmax(xp.abs(vectors), axis=-2, keepdims=True), rows.dtype)
    largest = xp.sum(xp.where(is_largest, vectors, zeros((), vectors)), axis=-2, keepdims=True)
    return vectors * (promoted(xp.abs(largest), largest) / largest)


def scatter_matrix(steps: Array, count: int, scale: Array = 1.0) -> Array:
    """Return the sum of the outer products of the finite samples over `scale`, in the widest precision."""
    xp = namespace(steps)
    rows = _as_matrices(xp.where(xp.isfinite(steps), steps, zeros((), steps)) / promoted(scale, steps), count)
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
    vectors = _with_fixed_phases(vectors) if is_complex(vectors) else vectors
    return xp.conj(xp.matrix_transpose(vectors)) / units[..., None, :], vectors * units[..., None]


def principal_axes(op: PrincipalAxes, x: Array, units: Array, scale: Array) -> list[Array]:
    both = matrices(scatter_matrix(x[..., 1:] - x[..., :-1], op.count, scale), units)
    there, back = (namespace(x).astype(matrix, x.dtype) for matrix in both)
    return [*Mixing(op.count)(x, there), back]
