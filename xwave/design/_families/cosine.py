"""Cosine-modulated banks of M bands that reconstruct exactly.

The bank is orthonormal when polyphase parts j and j + M of its prototype, of 2M, are power complementary: quadratic
conditions on the taps. A raised cosine nearly meets them. From there, the stop-band energy is minimised with a penalty
on their residual that rises tenfold at a time, which leads to the same deep minimum from a wide range of starts.
"""

import math

import numpy as np

from ..._backends import Array, Namespace
from ..._backends.limits import one_blas_thread
from ..._backends.precision import deliver, prototype
from ..._checks import DesignError, integer
from ..._kept import kept

MAX_BANDS, MAX_TAPS = 64, 512
_LONGEST_OVERLAP = 16  # the stop band then holds under 1e-9, and the normal equations can lower it no more


class _Problem:
    """In terms of the first half of the symmetric prototype."""

    def __init__(self, bands: int, overlap: int) -> None:
        self.bands, self.overlap, half = bands, overlap, bands * overlap
        self.times = np.arange(half) - half + 0.5
        nodes, weights = np.polynomial.legendre.leggauss(2 * half + 16)
        width = np.pi - np.pi / bands
        cosines = np.cos(np.outer(np.pi - width * (nodes + 1) / 2, self.times))
        # |stop · p|² is the share of the energy above π/M.
        self.stop: Array = np.linalg.qr(np.sqrt(4 * weights * width / np.pi)[:, None] * cosines, mode="r")
        taps = (
            np.arange((bands + 1) // 2)[:, None, None] + bands * np.arange(2)[:, None] + 2 * bands * np.arange(overlap)
        )
        self._parts = np.minimum(taps, 2 * half - 1 - taps)  # the other pairs are their mirror images

    def start(self) -> Array:
        u = np.linspace(0, 1, 400)
        rise = np.array([math.erf(3 * v - 1.5) for v in u]) / math.erf(1.5)
        p = np.cos(np.outer(self.times, u * np.pi / self.bands)) @ np.cos(np.pi / 4 * (1 + rise))
        return p / (2 * np.linalg.norm(p))

    def residual(self, p: Array) -> tuple[Array, Array]:
        """Return 2M times the summed autocorrelation of each pair, less an impulse; and its Jacobian."""
        m, parts = self.overlap, p[self._parts]
        lag, i, padded = np.arange(m)[:, None], np.arange(m), np.pad(parts, ((0, 0), (0, 0), (m, m)))
        slopes = 2 * self.bands * (padded[..., m + i + lag] + padded[..., m + i - lag])
        values = (slopes * parts[:, :, None, :]).sum(axis=(1, 3)) / 2 - (i == 0)
        jacobian = np.zeros((len(parts), m, len(p)))
        for side in (0, 1):
            jacobian[np.arange(len(parts))[:, None, None], lag, self._parts[:, side, None, :]] += slopes[:, side]
        return values.ravel(), jacobian.reshape(-1, len(p))

    def cost(self, p: Array, penalty: float) -> float:
        return float(np.sum((self.stop @ p) ** 2) + penalty * np.sum(self.residual(p)[0] ** 2))


def _descend(problem: _Problem, p: Array, penalty: float) -> Array:
    """Levenberg–Marquardt, with each step corrected for the curvature of the conditions."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    gram, damping, cost = problem.stop.T @ problem.stop, 1e-6, problem.cost(p, penalty)
    for _ in range(40):
        values, jacobian = problem.residual(p)
        hessian = gram + penalty * jacobian.T @ jacobian
        gradient = problem.stop.T @ (problem.stop @ p) + penalty * values @ jacobian
        for _ in range(25):
            damping *= 4
            try:
                factor = cho_factor(hessian + damping / 20 * np.eye(len(p)), check_finite=False)
            except LinAlgError:
                continue
            step = -cho_solve(factor, gradient)
            trial = p + step
            for _ in range(2):
                trial = trial - cho_solve(
                    factor, penalty * (problem.residual(trial)[0] - values - jacobian @ step) @ jacobian
                )
            if (lower := problem.cost(trial, penalty)) < cost:
                break
        else:
            return p
        if lower > cost * (1 - 1e-3):
            return trial
        p, cost, damping = trial, lower, damping / 20
    return p


@kept
def _prototype(bands: int, overlap: int) -> Array:
    problem = _Problem(bands, overlap)
    p = problem.start()
    for penalty in 10.0 ** np.arange(-6, 18, 2):
        p = _descend(problem, p, penalty)
        if problem.cost(p, penalty) < (1 + 1e-4) * problem.cost(p, 0):
            break
    for step in range(100):
        values, jacobian = problem.residual(p)
        if np.abs(values).max() < (1e-15 if step < 20 else 4e-15):
            return np.r_[p, p[::-1]]
        p = p - np.linalg.lstsq(jacobian, values, rcond=1e-13)[0]
    raise DesignError(f"no orthonormal bank of {bands} bands and {2 * len(p)} taps was found; change the taps")


def cosine_modulated(bands: int, taps: int, *, xp: Namespace | None = None) -> Array:
    """Return the (bands, taps) filters of an orthonormal bank of equal bands, for `multirate.analyze`.

    Parameters
    ----------
    bands : int
        M, from 2 to 64. An odd M forces zeros among the taps, and its stop band stays near 1e-3 of the energy.
    taps : int
        A multiple of 2M, up to 512. Those beyond 32M are zeros at the ends.

    Notes
    -----
    h_k[n] = 2p[n]·cos((k + ½)(π/M)(n − (N − 1)/2) + (−1)^k·π/4), where the symmetric prototype p has the least energy
    above π/M that the search finds.

    Examples
    --------
    >>> filters = xwave.design.cosine_modulated(4, 32)
    >>> np.allclose(filters @ filters.T, np.eye(4))
    True
    """
    bands, taps = integer("bands", bands, 2, MAX_BANDS), integer("taps", taps, 1, MAX_TAPS)
    if taps % (2 * bands):
        raise ValueError(
            f"taps must be a multiple of 2·bands = {2 * bands}, not {taps}; use {taps + -taps % (2 * bands)}"
        )
    with one_blas_thread():
        p = _prototype(bands, min(taps // (2 * bands), _LONGEST_OVERLAP))
    k, n = np.arange(bands)[:, None], np.arange(taps)
    eighths = ((2 * k + 1) * (2 * n - taps + 1) + (-1) ** k * bands) % (8 * bands)  # the phase, reduced exactly
    return deliver(2 * np.pad(p, (taps - len(p)) // 2) * np.cos(np.pi * eighths / (4 * bands)), prototype(xp))
