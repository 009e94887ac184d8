"""Take an estimate of a spectral factor to rounding, whatever zeros it has on the unit circle.

Zeros at −1 are counted and divided out before the estimate, and held in place during Newton's method on
h ⋆ h = p (Wilson, "Factorization of the Covariance Generating Function of a Pure Moving Average Process").
All shapes are fixed and all choices are masks, so a batch runs together and JAX can trace it.
"""

from collections.abc import Callable

import numpy as np

from ..._backends import Array, constant, is_traced, namespace, to_host
from ..._backends.dense import least_squares
from ..._backends.tracing import iterate
from ..._filters.bank import pick
from ..._filters.moments import division_matrix, moment_basis
from .cepstrum import grid_size

_MOST_MOMENTS = 20
_MOST_STEPS = 80
_ROUNDING = 4e-16
_State = tuple[Array, Array, Array, Array, Array]


def correlation_jacobian(h: Array) -> Array:
    """Return the derivative of the lags 0 to n − 1 of h ⋆ h with respect to h."""
    k = np.arange(h.shape[-1])
    return pick(h, k + k[:, None]) + pick(h, k - k[:, None])


def _residual(h: Array, product: Array) -> Array:
    xp, n = namespace(h), h.shape[-1]
    return product[..., n - 1 :] - xp.fft.irfft(xp.abs(xp.fft.rfft(h, n=2 * n)) ** 2 + 0j, n=2 * n)[..., :n]


def factor_error(h: Array, product: Array) -> Array:
    """Return max |h ⋆ h − product|, or infinity if it is not a number."""
    xp = namespace(h)
    error = xp.max(xp.abs(_residual(h, product)), axis=-1)
    return xp.where(xp.isnan(error), xp.full_like(error, xp.inf), error)


def _count_moments(product: Array, eps: float, most: int) -> Array:
    """Count the double zeros at −1 that the taps have to within their rounding `eps`."""
    xp = namespace(product)
    even = constant(moment_basis(product.shape[-1], 2 * most)[::2].T, product)  # odd moments vanish by symmetry
    distance = xp.sqrt(xp.cumulative_sum((product @ even) ** 2, axis=-1))
    return xp.sum(
        xp.astype(distance <= 8 * eps * xp.linalg.vector_norm(product, axis=-1, keepdims=True), product.dtype), axis=-1
    )


def _start(product: Array, moments: Array, most: int, estimate: Callable[[Array], Array]) -> Array:
    """Estimate the factor of what is left without the zeros at −1, and put them back."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    quotient = product
    for count in range(1, most + 1) if is_traced(moments) else set(to_host(moments).astype(int).flat) - {0}:
        divide = np.pad(division_matrix(2 * n - 1, 2 * count), ((count, count), (0, 0)))
        quotient = xp.where(moments[..., None] == float(count), product @ constant(divide.T, product), quotient)
    rest = estimate(quotient) * xp.astype(constant(np.arange(n) * 1.0, product) < n - moments[..., None], product.dtype)
    half_angle = np.pi * np.arange(n + 1) / (2 * n)
    angle = moments[..., None] * constant(half_angle, product)
    zeros = constant(np.abs(np.cos(half_angle)), product) ** moments[..., None] * (xp.cos(angle) - 1j * xp.sin(angle))
    h, damped = (
        xp.fft.irfft(xp.fft.rfft(g, n=2 * n) * zeros, n=2 * n)[..., :n]
        for g in (rest, rest * constant((1 - 32 / grid_size(n)) ** np.arange(n), product))
    )
    # Newton's method keeps each zero on its side of the circle. A rough estimate may have one just
    # outside, so its zeros are first pulled in.
    return xp.where(factor_error(h, product)[..., None] < 1e-11, h, damped)


def _refine(h: Array, product: Array, tolerance: float, rows: Array, *, hold: bool) -> Array:
    """Take Gauss–Newton steps until the error stops falling, and return the best factor seen.

    `rows` are extra linear equations: on the factor itself if `hold`, else on each step, to damp it.
    """
    xp = namespace(h)
    rows = xp.broadcast_to(rows, tuple(h.shape[:-1]) + tuple(rows.shape[-2:]))

    def step(state: _State) -> _State:
        count, old, best, error, unfinished = state
        misses = xp.concat([_residual(old, product), -float(hold) * (rows @ old[..., None])[..., 0]], axis=-1)
        h = old + least_squares(xp.concat([correlation_jacobian(old), rows], axis=-2), misses)
        new = factor_error(h, product)
        # From the second undamped step on, h[0] falls and stays positive. If not, rounding has taken over
        # and a zero may have left the circle.
        sound = (h[..., 0] > 0) & ((h[..., 0] <= old[..., 0] * (1 + 1e-9)) | (count == 0)) | (not hold)
        better = (new < error) & unfinished
        wanted = (new < error / 2) & (new > _ROUNDING) | (xp.minimum(new, error) > tolerance)
        best, error = xp.where(better[..., None], h, best), xp.where(better, new, error)
        return count + 1, h, best, error, unfinished & sound & wanted

    error = factor_error(h, product)
    state = (constant(0, h), h, h, error, error > 4 * _ROUNDING)
    return iterate(lambda s: xp.any(s[4]) & (s[0] < _MOST_STEPS), step, state)[2]


@np.errstate(all="ignore")
def minimum_phase_factor(product: Array, estimate: Callable[[Array], Array], eps: float, tolerance: float) -> Array:
    """Factor float64 taps with centre 1, which carry rounding of size `eps`, aiming under `tolerance`."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    most = min(n - 1, _MOST_MOMENTS)
    moments = _count_moments(product, eps, most)
    held = xp.astype(constant(np.arange(most) * 1.0, product) < moments[..., None], product.dtype)[..., None]
    held = held * constant(moment_basis(n, most), product)
    h = _refine(_start(product, moments, most, estimate), product, tolerance, held, hold=True)
    failed = (factor_error(h, product) > tolerance)[..., None]
    if not is_traced(failed) and not xp.any(failed):
        return h
    # Where the response is below rounding over a whole band, Newton's steps are noise. Factor a slightly
    # lifted response instead, then close the gap with damped steps.
    lifted = product + constant(np.eye(1, 2 * n - 1, n - 1)[0] * tolerance / 2, product)
    start = xp.where(failed, constant(np.eye(1, n)[0], h), h)
    start = _refine(start, lifted, tolerance, held[..., :0, :], hold=True)
    return xp.where(failed, _refine(start, product, tolerance, constant(1e-6 * np.eye(n), h), hold=False), h)
