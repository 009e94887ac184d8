"""Meyer's wavelet: its ideal spectra, and exactly orthonormal FIR filters close to it."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ..._backends import Array, Namespace, as_real, constant, entry, is_traced, namespace, to_host
from ..._filters.bank import FilterBank, placed
from ..._filters.moments import moment_basis
from ..._kept import kept
from .._factor.wilson import correlation_jacobian
from .._halfband.designs import even_taps, orthonormality_defect, verified

MAX_MEYER_TAPS = 128
Transition: TypeAlias = Callable[[Array], Array]


def _polynomial(t: Array) -> Array:
    return t**4 * (35 - 84 * t + 70 * t**2 - 20 * t**3)


def _check_transition(transition: Transition, like: Array) -> None:
    if not callable(transition):
        raise TypeError(f"transition must be a function ν of an array of points in [0, 1], not {transition!r}")
    try:
        values = transition(constant(np.linspace(0, 1, 65), like))
    except (TypeError, ValueError) as error:
        raise TypeError(f"transition must take a whole array of points, and failed on one: {error}") from error
    if is_traced(values):  # it closes over traced parameters
        return
    nu = to_host(values)
    if np.shape(nu) != (65,) or not max(abs(nu[0]), np.abs(nu + nu[::-1] - 1).max()) < 1e-5:
        raise ValueError("transition must map an array to one of its shape, with ν(0) = 0 and ν(t) + ν(1 − t) = 1")


@entry
def meyer_spectrum(omega: Any, *, transition: Transition | None = None) -> tuple[Array, Array]:
    """Return the Fourier transforms Φ (real) and Ψ of Meyer's scaling function and wavelet.

    Φ is 1 for |ω| ≤ 2π/3 and falls to 0 at 4π/3 along cos(½π ν). φ is centred on 0 and ψ on ½.

    `transition` is ν, a function of an array of points in [0, 1] with ν(0) = 0 and ν(t) + ν(1 − t) = 1. The default
    is t⁴(35 − 84t + 70t² − 20t³).

    Examples
    --------
    >>> xwave.design.meyer_spectrum([0, np.pi, 5])[0]
    array([1.        , 0.70710678, 0.        ])
    """
    omega = as_real(omega, "omega")
    xp, nu = namespace(omega), _polynomial if transition is None else transition
    if transition is not None:
        _check_transition(transition, omega)

    def ramp(t: Array) -> Array:  # the squares at t and 1 − t sum to 1
        return xp.sin(np.pi / 2 * nu(xp.minimum(xp.maximum(t, xp.zeros_like(t)), xp.ones_like(t))))

    t = xp.abs(omega) * (3 / (2 * np.pi))
    return ramp(2 - t), ramp(t - 1) * ramp(2 - t / 2) * xp.exp(-0.5j * omega)


def _approach(ideal: Array, basis: Array) -> Array:
    """Return a nearly orthonormal filter in the span of `basis`, letting the pull of `ideal` fade step by step."""
    from scipy.optimize import least_squares

    def residual(c: Array, pull: float) -> Array:
        return np.concatenate([pull * (c - basis @ ideal), orthonormality_defect(c @ basis)])

    def jacobian(c: Array, pull: float) -> Array:
        return np.vstack([pull * np.eye(len(c)), correlation_jacobian(c @ basis)[::2] @ basis.T])

    c = basis @ ideal
    for pull in 10.0 ** -np.arange(8):
        c = least_squares(residual, c, jacobian, method="lm", args=(pull,), gtol=1e-15, max_nfev=100).x
    return c @ basis


def _orthonormalize(h: Array, basis: Array) -> Array:
    """Move `h` within the span of `basis` to a nearby orthonormal filter, by Levenberg–Marquardt steps.

    The ideal filter is symmetric, which no orthonormal one can be. So the constraints are nearly singular
    around it, and undamped steps would leap away.
    """

    def steps(h: Array, damping: float, count: int) -> Array:
        left, values, right = np.linalg.svd(correlation_jacobian(h)[::2] @ basis.T, full_matrices=False)
        for _ in range(count):
            h = h - (orthonormality_defect(h) @ left * values / (values**2 + damping**2)) @ right @ basis
        return h

    error, damping = np.linalg.norm(orthonormality_defect(h)), 1e-2
    for _ in range(500):
        if error < 5e-16 or damping > 1:
            break
        # One bold step along the curved constraints, then cautious ones back onto them.
        trial = steps(steps(steps(h, damping, 1), 10 * damping, 3), 30 * damping, 3)
        if (lower := np.linalg.norm(orthonormality_defect(trial))) < error:
            h, error, damping = trial, lower, damping / 2
        else:
            damping *= 3
    return h


@kept
def _orthonormal_near(wanted: tuple[float, ...]) -> Array:
    ideal, taps = np.array(wanted), len(wanted)
    basis = moment_basis(taps, taps)[max(taps // 12, 1) :]  # whatever it spans has the moments
    return verified(_orthonormalize(_approach(ideal, basis), basis))


def meyer(taps: int, *, transition: Transition | None = None, xp: Namespace | None = None) -> FilterBank:
    """Return a bank that is orthonormal to 1e-14 and close to Meyer's, for an even length up to 128.

    The ideal taps, centred on tap ``taps // 2 - 1``, are cut to length and moved to a nearby orthonormal filter
    with ``max(taps // 12, 1)`` vanishing moments. At 62 taps the response is within 2e-3 of the ideal.
    `transition` is as in `meyer_spectrum`.

    Examples
    --------
    >>> bool(xwave.properties.reconstruction_error(xwave.design.meyer(62)) < 1e-14)
    True
    """
    taps = even_taps(taps, MAX_MEYER_TAPS)
    response = np.sqrt(2) * meyer_spectrum(np.linspace(0, 2 * np.pi, 4097), transition=transition)[0]  # √2 Φ(2ω)
    ideal = np.roll(np.fft.irfft(response), taps // 2 - 1)[:taps]
    return placed(FilterBank.orthogonal(_orthonormal_near(tuple(ideal))), xp)
