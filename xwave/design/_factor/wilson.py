"""Take an estimate of a spectral factor to rounding, by Newton's method on h ⋆ h = p.

See Wilson, "Factorization of the Covariance Generating Function of a Pure Moving Average Process". Zeros at −1 and
at 1 are counted and divided out before the estimate, and held in place during the steps. All shapes are fixed and all
choices are masks, so a batch runs together and JAX can trace it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._backends import Array, constant, is_traced, namespace, to_host, zeros
from ..._backends.dense import solve
from ..._backends.tracing import iterate
from ..._filters.bank import alternate, padded
from ..._filters.moments import division_matrix, moment_basis
from .cepstrum import grid_size

_MOST_MOMENTS = 20
_LONG = 256  # taps of h, past which dense matrices are slow
_MOST_STEPS = 80
_State = tuple[Array, Array, Array, Array, Array]


def _eps(x: Array) -> float:
    return float(namespace(x).finfo(x.dtype).eps)


def _hankel(values: Array, n: int) -> Array:
    """Return the matrix of values[i + j], for 2n − 1 values, by laying copies end to end and cutting them anew."""
    xp, batch = namespace(values), tuple(values.shape[:-1])
    copies = xp.reshape(xp.broadcast_to(values[..., None, :], batch + (n + 1, 2 * n - 1)), batch + (-1,))
    return xp.reshape(copies[..., : 2 * n * n], batch + (n, 2 * n))[..., :n]


def correlation_jacobian(h: Array) -> Array:
    """Return the derivative of the lags 0 to n − 1 of h ⋆ h with respect to h."""
    n = h.shape[-1]
    return _hankel(padded(h, 0, 2 * n - 1), n) + namespace(h).flip(_hankel(padded(h, n - 1, 2 * n - 1), n), axis=-2)


def residual(h: Array, product: Array) -> Array:
    """Return the lags 0 to n − 1 of product − h ⋆ h, to far below rounding for an h of about unit size.

    In a deep stop band even rounding would steer the steps. So h is split into a coarse part, whose lags lie on a grid
    and can be rounded to their exact values, and a rest too small for its rounding to matter.
    """
    xp, n, grid = namespace(h), h.shape[-1], 2.0**22 if _eps(h) < 1e-10 else 2.0**8

    def lags(a: Array, b: Array) -> Array:
        return xp.fft.irfft(xp.astype(xp.real(a * xp.conj(b)), a.dtype), n=2 * n)[..., :n]

    coarse = xp.round(h * grid) / grid
    a, b = xp.fft.rfft(coarse, n=2 * n), xp.fft.rfft(h - coarse, n=2 * n)
    return (product[..., n - 1 :] - xp.round(lags(a, a) * grid**2) / grid**2) - lags(2 * a + b, b)


def factor_error(h: Array, product: Array) -> Array:
    """Return max |h ⋆ h − product|, or infinity if it is not a number."""
    xp = namespace(h)
    error = xp.max(xp.abs(residual(h, product)), axis=-1)
    return xp.where(xp.isnan(error), xp.full_like(error, xp.inf), error)


def count_moments(product: Array, eps: float, most: int = _MOST_MOMENTS) -> Array:
    """Count the double zeros at −1 that the taps have to within their rounding `eps`."""
    xp, most = namespace(product), min(product.shape[-1] // 2, most)
    even = constant(moment_basis(product.shape[-1], 2 * most)[::2], product)  # odd moments vanish by symmetry
    distance = xp.sqrt(xp.cumulative_sum(xp.sum(product[..., None, :] * even, axis=-1) ** 2, axis=-1))
    within = distance <= 8 * eps * xp.linalg.vector_norm(product, axis=-1, keepdims=True)
    return xp.sum(xp.astype(within, product.dtype), axis=-1)


def _counts(count: Array, n: int) -> list[int]:
    """List the values above 0 that a count of moments may have."""
    possible = range(min(n - 1, _MOST_MOMENTS) + 1) if is_traced(count) else to_host(count).astype(int).flat
    return sorted(set(possible) - {0})


def _solve_by_schur(h: Array, lags: Array) -> Array:
    """Solve ``correlation_jacobian(h) @ x = lags`` on the host, in n² operations.

    With k = h[m]/h[0] and x = y − k·(y reversed), y solves the same problem for the shorter h − k·(h reversed).
    """
    x, reflections = lags.copy(), np.zeros(len(h))
    for m in range(len(h) - 1, 0, -1):
        reflections[m] = h[m] / h[0]
        h = h[:m] - reflections[m] * h[m:0:-1]
        x[m] /= h[0]
        x[1:m] -= x[m] * h[:0:-1]
    x[0] /= 2 * h[0]
    for m in range(1, len(x)):
        x[: m + 1] -= reflections[m] * x[m::-1]
    return x


class Held(NamedTuple):
    """The zeros of h at −1 and at 1. Each is a row of the next two arrays; rows that are not in use are zero."""

    counts: tuple[Array, ...]
    on_factor: Array  # what h is orthogonal to
    on_lags: Array  # directions in which h ⋆ h then cannot move

    @classmethod
    def of(cls, product: Array, eps: float) -> "Held":
        xp, n = namespace(product), (product.shape[-1] + 1) // 2
        counts = tuple(count_moments(taps, eps) for taps in (product, alternate(product)))
        if n > _LONG:  # holding needs dense steps, and a simple zero is found as well as any other on the circle
            counts = tuple(xp.where(count > 1, count, 0 * count) for count in counts)
        on_factor, on_lags = [], []
        for count, signs in zip(counts, (np.ones(n), (-1.0) ** np.arange(n)), strict=True):
            most = max(_counts(count, n), default=0)
            used = xp.astype(constant(np.arange(most) * 1.0, product) < count[..., None], product.dtype)[..., None]
            on_factor.append(used * constant(moment_basis(n, most) * signs, product))
            on_lags.append(used * constant(moment_basis(2 * n - 1, 2 * most)[::2, n - 1 :] * signs, product))
        return cls(counts, xp.concat(on_factor, axis=-2), xp.concat(on_lags, axis=-2))

    def none(self) -> "Held":
        return Held((0 * self.counts[0],) * 2, self.on_factor[..., :0, :], self.on_lags[..., :0, :])

    def step(self, h: Array, lags: Array, drift: float = 1.0) -> Array:
        """Return the change of h that changes h ⋆ h by `lags`, as nearly as the held zeros allow.

        The Jacobian loses a rank for each of them, and bordering it with their rows restores that. With `drift`,
        the change also undoes what rounding has moved them by.
        """
        xp, count = namespace(h), self.on_factor.shape[-2]
        if xp is np and count == 0 and h.shape[-1] > _LONG:
            rows = zip(h.reshape(-1, h.shape[-1]), lags.reshape(-1, h.shape[-1]), strict=True)
            return np.reshape([_solve_by_schur(*row) for row in rows], h.shape)
        idle = xp.astype(xp.all(self.on_factor == 0, axis=-1, keepdims=True), h.dtype) * constant(np.eye(count), h)
        blocks = [correlation_jacobian(h), self.on_lags.mT], [self.on_factor, idle]
        matrix = xp.concat([xp.concat(row, axis=-1) for row in blocks], axis=-2)
        target = xp.concat([lags, -drift * xp.sum(self.on_factor * h[..., None, :], axis=-1)], axis=-1)
        return solve(matrix, target)[..., : h.shape[-1]]

    def times(self, rest: Array) -> Array:
        """Multiply a filter by ((1 + 1/z)/2)^L ((1 − 1/z)/2)^M, dropping the taps that leave it no room."""
        xp, n = namespace(rest), rest.shape[-1]
        low, high = (count[..., None] for count in self.counts)
        half = np.pi * np.arange(n + 1) / (2 * n)
        angle = np.pi / 2 * high - (low + high) * constant(half, rest)
        size = constant(np.abs(np.cos(half)), rest) ** low * constant(np.sin(half), rest) ** high
        rest = xp.where(constant(np.arange(n) * 1.0, rest) < n - low - high, rest, zeros((), rest))
        return xp.fft.irfft(xp.fft.rfft(rest, n=2 * n) * size * (xp.cos(angle) + 1j * xp.sin(angle)), n=2 * n)[..., :n]

    def quotient(self, product: Array) -> Array:
        """Divide the zeros out of the product, by least squares."""
        xp, n = namespace(product), (product.shape[-1] + 1) // 2
        for count in self.counts:
            divided = product
            for value in _counts(count, n):
                divide = constant(np.pad(division_matrix(2 * n - 1, 2 * value), ((value, value), (0, 0))), product)
                divided = xp.where(
                    count[..., None] == float(value), xp.sum(product[..., None, :] * divide, axis=-1), divided
                )
            # Alternating the signs about the centre turns zeros at 1 into zeros at −1, and then back.
            product = alternate(divided) * (-1) ** (n - 1)
        return product


def _refine(h: Array, product: Array, held: Held, tolerance: float, wanted: Array) -> Array:
    """Take Newton steps on the `wanted` rows until the error stops falling, and return the best factor seen."""
    xp, rounding = namespace(h), 2 * _eps(h)

    def step(state: _State) -> _State:
        count, old, best, error, unfinished = state
        h = old + held.step(old, residual(old, product))
        new = factor_error(h, product)
        # From the second step on, h[0] falls and stays positive. If not, rounding has taken over and a zero may
        # have left the circle.
        sound = unfinished & (h[..., 0] > 0) & ((h[..., 0] <= old[..., 0] * (1 + rounding**0.6)) | (count == 0))
        better = (new < error) & sound
        going = (new < error / 2) & (new > rounding) | (xp.minimum(new, error) > tolerance)
        return (
            count + 1,
            xp.where(sound[..., None], h, old),
            xp.where(better[..., None], h, best),
            xp.where(better, new, error),
            sound & going,
        )

    error = factor_error(h, product)
    state = (constant(0, h), h, h, error, wanted & (error > 4 * rounding))
    return iterate(lambda s: xp.any(s[4]) & (s[0] < _MOST_STEPS), step, state)[2]


@np.errstate(all="ignore")
def minimum_phase_factor(product: Array, held: Held, estimate: Callable[[Array], Array], tolerance: float) -> Array:
    """Factor taps with centre 1, aiming for a residual under `tolerance`."""
    xp, n = namespace(product), (product.shape[-1] + 1) // 2
    impulse = constant(np.eye(1, n)[0], product) + zeros(product[..., n - 1 :].shape, product)
    h, holding = impulse, held.on_factor.shape[-2] > 0
    if n <= _LONG or not holding:
        rest = estimate(held.quotient(product))
        # Newton's method keeps each zero on its side of the circle. A rough estimate may have one just outside, so
        # its zeros are first pulled in.
        h, pulled = held.times(rest), held.times(rest * constant((1 - 32 / grid_size(n)) ** np.arange(n), product))
        h = xp.where(factor_error(h, product)[..., None] < 100 * tolerance, h, pulled)
        h = _refine(h, product, held, tolerance, xp.all(xp.isfinite(h), axis=-1))
    # From a start with no other zeros, the method converges whatever the product. Where its response is below
    # rounding over a whole band the steps become noise, and only a slightly lifted one has a factor to find.
    lifted = product + constant(np.eye(1, 2 * n - 1, n - 1)[0] * tolerance / 2, product)
    for target, kept in [(product, held)] * (n <= _LONG or holding) + [(lifted, held.none())]:
        failed = factor_error(h, product) > tolerance
        if is_traced(failed) or xp.any(failed):
            start = kept.times(impulse)
            start = start / xp.linalg.vector_norm(start, axis=-1, keepdims=True)
            h = xp.where(failed[..., None], _refine(start, target, kept, tolerance / 4, failed), h)
    return h
