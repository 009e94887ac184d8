"""Three classic ways to a minimum-phase factor. Each maps taps (..., 2n − 1) to (..., n)."""

import numpy as np

from ..._backends import Array, constant, namespace, repeat, to_host
from ..._backends.dense import cholesky, solve_triangular
from ..._filters.bank import pick
from .cepstrum import grid_size, minimum_phase_spectrum

_BAUER_ROWS = 2048


def response(product: Array) -> Array:
    """Return the real response of symmetric taps on the grid of `grid_size`."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    one_sided = product[..., n - 1 :] * constant(np.minimum(np.arange(1.0, n + 1), 2), product)
    return xp.real(xp.fft.rfft(one_sided, n=grid_size(n)))


def cepstral(product: Array) -> Array:
    """Exponentiate the causal half of the cepstrum."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    power = response(product)
    floor = float(xp.finfo(product.dtype).eps) / 2 * xp.max(power, axis=-1, keepdims=True)
    return xp.fft.irfft(minimum_phase_spectrum(xp.log(xp.maximum(power, floor))), n=grid_size(n))[..., :n]


def bauer(product: Array) -> Array:
    """Read the last row of the Cholesky factor of the banded Toeplitz matrix of the taps.

    In blocks of n rows the matrix is tridiagonal, so each block of the factor follows from the one before,
    and the cost is linear in the size of the matrix.
    """
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    lags = np.subtract.outer(np.arange(n), np.arange(n)) + n - 1
    lift = (
        45 * float(xp.finfo(product.dtype).eps) * xp.sum(xp.abs(product), axis=-1)[..., None, None]
    )  # rounding must not make it indefinite
    diagonal, above = pick(product, lags) + lift * constant(np.eye(n), product), pick(product, lags - n)

    def next_block(_: int, factor: Array) -> Array:
        coupling = solve_triangular(factor, above, lower=True)
        return cholesky(diagonal - coupling.mT @ coupling)

    return xp.flip(repeat(max(_BAUER_ROWS // n, 16), next_block, cholesky(diagonal))[..., -1, :], axis=-1)


def plain_bauer(product: Array, size: int) -> Array:
    """Read the last row of the Cholesky factor of the Toeplitz matrix of `size` rows, or NaN if it has none."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    matrix = pick(product, np.subtract.outer(np.arange(size), np.arange(size)) + n - 1)
    return xp.flip(cholesky(matrix)[..., -1, size - n :], axis=-1)


def roots(product: Array) -> Array:
    """Multiply out the zeros inside the unit circle. The roots are found on the host."""
    n = (product.shape[-1] + 1) // 2
    rows = to_host(product).reshape(-1, 2 * n - 1)
    factors = np.zeros((len(rows), n))
    delay = np.exp(-2j * np.pi * np.arange(n) / n)
    for h, taps in zip(factors, rows, strict=True):
        # P = Σ c_k T_k(cos ω). A double zero on the circle splits into two nearby roots; the lift sends
        # them off the real axis as a conjugate pair.
        series = np.concatenate([[taps[n - 1] + 1e-14 * np.abs(taps).sum()], 2 * taps[n:]])
        cosines = np.polynomial.chebyshev.chebroots(np.trim_zeros(series, "b")).astype(complex)
        zeros = 1 / (cosines + np.sqrt(cosines - 1) * np.sqrt(cosines + 1))
        h[:] = np.fft.ifft(np.exp(np.log(1 - np.outer(zeros, delay) + 1e-300).sum(axis=0))).real
        h *= np.sqrt(abs(taps[n - 1]) / (h @ h))
    return constant(factors.reshape(tuple(product.shape[:-1]) + (n,)), product)
