"""Spectral factorization: the arguments, the checks and the choice of phase."""

from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, constant, is_traced, namespace, to_host
from ..._backends.precision import deliver, in_double
from ..._backends.tracing import call_on_host, with_derivative
from ..._checks import DesignError, choice
from ..._filters.bank import as_taps
from .._halfband.designs import Halfband
from . import estimates
from .phase import PHASES, with_phase
from .wilson import correlation_jacobian, factor_error, minimum_phase_factor

MAX_PRODUCT_TAPS = 4095
_ESTIMATES = {
    "auto": estimates.cepstral,
    "cepstral": estimates.cepstral,
    "bauer": estimates.bauer,
    "roots": estimates.roots,
}


def _refuse_dip(product: Array, tolerance: float) -> None:
    """Raise if the response of these host taps falls below zero, saying where and how far."""
    n = (len(product) + 1) // 2
    series = np.polynomial.Chebyshev(np.concatenate([product[n - 1 : n], 2 * product[n:]])).trim()
    cosines = np.concatenate([[-1, 1], np.clip(series.deriv().roots().real, -1, 1)])
    lowest = cosines[np.argmin(series(cosines))]
    if series(lowest) < -tolerance * abs(product[n - 1]):
        omega = np.arccos(lowest)
        raise DesignError(
            f"product has no spectral factor: its response is negative, {series(lowest):.3g} at frequency "
            f"{omega / np.pi:.4f} of Nyquist (ω = {omega:.4f}); add at least that depth to its centre tap"
        )


def _factor(product: Array, method: str, phase: str, strict: bool) -> Array:
    """Factor real taps. A failure raises if `strict`, and gives NaN otherwise."""
    eps = float(namespace(product).finfo(product.dtype).eps)
    tolerance = max(1e-13, 16 * eps)
    p = in_double(product)
    xp, n = namespace(p), (p.shape[-1] + 1) // 2
    centre = p[..., n - 1 : n]
    blank = xp.all(p == 0, axis=-1, keepdims=True)
    unit = xp.where(
        blank,
        constant(np.eye(1, 2 * n - 1, n - 1)[0], p),
        p / xp.where(centre == 0, xp.ones_like(centre), xp.abs(centre)),
    )
    mirrored = xp.flip(unit, axis=-1)
    if strict and not xp.all(xp.isfinite(p)):
        raise ValueError("product must be finite, but it holds NaN or infinity")
    symmetric = xp.max(xp.abs(unit - mirrored), axis=-1) <= 100 * tolerance
    if strict and not xp.all(symmetric):
        raise ValueError("product must be symmetric about its centre tap, as an autocorrelation is")
    unit = (unit + mirrored) / 2

    def refuse(suspect: Array) -> None:
        for row in to_host(p)[to_host(suspect)]:
            _refuse_dip(row, tolerance / 10)

    if strict:
        refuse(xp.min(estimates.response(unit), axis=-1) < -n * tolerance)
    h = with_phase(minimum_phase_factor(unit, _ESTIMATES[method], eps, tolerance), phase)
    error = factor_error(h, unit)
    failed = (error > 10 * tolerance) | ~symmetric
    if strict and xp.any(failed):
        refuse(failed)
        raise DesignError(
            f"the factor misses product by {float(xp.max(error)):.1e} of its centre tap; "
            "add a little to that tap, to move the zeros off the unit circle"
        )
    return deliver(xp.where(failed[..., None], xp.full_like(h, xp.nan), h) * xp.sqrt(xp.abs(centre)), product)


def _tangent(h: Array, change: Array) -> Array:
    xp = namespace(h)
    lags = (change + xp.flip(change, axis=-1))[..., h.shape[-1] - 1 :] / 2
    return xp.linalg.solve(correlation_jacobian(h), lags[..., None])[..., 0]


def spectral_factor(product: Any, *, method: str = "auto", phase: str = "minimum") -> Array:
    """Return h with h ⋆ h = product, where ⋆ is correlation.

    Parameters
    ----------
    product : array, shape (..., 2n − 1), or Halfband
        Real symmetric taps with a non-negative response; at most 4095 of them.
    method : {"auto", "cepstral", "bauer", "roots"}
        How the factor is first estimated. ``"auto"`` uses the known zeros of an exact `Halfband`, and
        the cepstrum otherwise. ``"roots"`` runs on the host.
    phase : {"minimum", "maximum", "least_asymmetric"}
        ``"least_asymmetric"`` runs on the host.

    Returns
    -------
    array, shape (..., n)
        Its residual is under 1e-12 of the centre tap for float64 taps.

    Raises
    ------
    DesignError
        If the response is negative somewhere. Traced code cannot raise, and gets NaN.

    Notes
    -----
    Zeros at z = −1 are divided out first. Where other zeros on the unit circle leave the estimate rough,
    Newton's method on h ⋆ h = product finishes it.

    Examples
    --------
    >>> xwave.design.spectral_factor([2, 5, 2])
    array([2., 1.])
    """
    choice("method", method, _ESTIMATES)
    choice("phase", phase, PHASES)
    if isinstance(product, Halfband):
        if product._pinned and method == "auto":
            return deliver(with_phase(product._pinned.factor(), phase), product.coefficients)
        product = product.coefficients
    product = as_taps(product, "product")
    length = product.shape[-1]
    if length % 2 == 0:
        raise ValueError(f"product must have an odd number of taps, not {length}")
    if length > MAX_PRODUCT_TAPS:
        raise DesignError(f"product has {length} taps, past the limit of {MAX_PRODUCT_TAPS}; use a shorter filter")
    if 0 in product.shape:
        return product[..., length // 2 :]
    if not is_traced(product):
        return _factor(product, method, phase, strict=True)
    factor = partial(_factor, method=method, phase=phase, strict=False)
    if product.dtype != namespace(product).float64 or method == "roots" or phase == "least_asymmetric":
        factor = partial(call_on_host, factor, size=length // 2 + 1)
    return with_derivative(lambda taps: factor(taps), _tangent, product)
