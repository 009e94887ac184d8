"""Spectral factorization: the arguments, the checks and the choice of phase."""

import decimal
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, constant, entry, is_traced, namespace, to_host
from ..._backends.arrays import require_values, widest_float
from ..._backends.precision import deliver, in_double
from ..._backends.tracing import call_on_host, eager, needs_gradient, with_derivative
from ..._checks import DesignError, choice, integer
from ..._filters.bank import as_taps
from .._families.maxflat import MAX_ORDER, daubechies, maxflat
from .._halfband.designs import Halfband
from . import estimates
from .circle import LONGEST_FACTOR, from_zeros
from .phase import PHASES, with_phase
from .wilson import Held, factor_error, minimum_phase_factor, residual

MAX_PRODUCT_TAPS = 4095
_ESTIMATES = {
    "auto": estimates.cepstral,
    "cepstral": estimates.cepstral,
    "bauer": estimates.bauer,
    "roots": estimates.roots,
}


def _lowest(product: Array) -> tuple[float, float]:
    """Return the least response of symmetric host taps, and its frequency."""
    n, grid = (len(product) + 1) // 2, estimates.response(product)
    around = np.pad(grid, 1, "reflect")
    dips = np.flatnonzero((grid <= around[:-2]) & (grid <= around[2:]))
    spacing, k = np.pi / (len(grid) - 1), np.arange(1.0 - n, n)
    omega = spacing * dips[np.argsort(grid[dips])[:n]]
    for _ in range(4):  # Newton's method on the slope
        angles = np.outer(omega, k)
        slope, bend = np.sin(angles) @ (k * product), np.cos(angles) @ (k**2 * product)
        omega = omega - np.clip(slope / np.where(bend < 0, bend, -np.inf), -spacing, spacing)
    values = np.cos(np.outer(omega, k)) @ product
    return float(values.min()), float(abs(omega[values.argmin()]))


def _refuse_dip(product: Array, tolerance: float) -> None:
    """Raise if the response of these host taps falls below zero, saying where and how far."""
    (value, omega), noise = _lowest(product), tolerance * abs(product[len(product) // 2])
    if value < -noise:
        depth = float(decimal.Context(3, decimal.ROUND_UP).create_decimal(-value - noise / 2))  # enough when added
        raise DesignError(
            f"product has no spectral factor: its response is negative, {-depth:.3g} at frequency "
            f"{omega / np.pi:.4f} of Nyquist (ω = {omega:.4f}); add at least that depth to its centre tap"
        )


def _normalised(p: Array) -> tuple[Array, Array, float]:
    """Return the taps with centre 1, the size of their centre, and their rounding."""
    xp, n = namespace(p), (p.shape[-1] + 1) // 2
    centre, impulse = xp.abs(p[..., n - 1 : n]), constant(np.eye(1, 2 * n - 1, n - 1)[0], p)
    unit = xp.where(
        xp.all(p == 0, axis=-1, keepdims=True), impulse, p / xp.where(centre == 0, xp.ones_like(centre), centre)
    )
    return unit, centre, float(xp.finfo(p.dtype).eps)


def _flattest(h: Array, unit: Array, eps: float) -> Array:
    """Replace the factors of maximally flat products, whose zeros can be too many for the taps to show."""
    xp, (order, odd) = namespace(h), divmod(h.shape[-1], 2)
    if odd or order > MAX_ORDER:
        return h
    product, factor = maxflat(order), daubechies(order).rec_lo
    for sign in (1.0, -1.0):  # low-pass, and high-pass
        signs = sign ** np.arange(len(product))
        distance = xp.max(xp.abs(unit - constant(product * signs * sign, unit)), axis=-1, keepdims=True)
        h = xp.where(distance < 8 * eps, constant(factor * signs[: 2 * order], h), h)
    return h


def _sharpened(h: Array, unit: Array, held: Held, method: str, eps: float) -> Array:
    """Replace the factors that zeros on the circle leave rough by ones that are built from those zeros."""
    xp, n = namespace(h), h.shape[-1]
    if n > LONGEST_FACTOR or is_traced(h):
        return _flattest(h, unit, eps)
    lift = constant(np.eye(1, n)[0], h) + 0 * h
    with np.errstate(all="ignore"):  # how far a change of the centre tap moves h, within the held zeros
        firm = (xp.max(xp.abs(held.step(h, lift, 0)), axis=-1) < 100) & (factor_error(h, unit) < 16 * eps)
    if xp.all(firm):
        return h
    rows, products, counts = np.array(to_host(h)), to_host(unit), list(map(to_host, held.counts))
    for i in map(tuple, np.argwhere(~to_host(firm))):
        ends = int(counts[0][i]), int(counts[1][i])
        if (better := from_zeros(products[i], eps, ends, _ESTIMATES[method])) is not None:
            rows[i] = better
    return constant(rows, h)


def _factor(product: Array, method: str, phase: str, size: int | None, strict: bool) -> Array:
    """Factor real taps. A failure raises if `strict`, and gives NaN otherwise."""
    eps, widest = float(namespace(product).finfo(product.dtype).eps), widest_float(product) == product.dtype
    unit, centre, _ = _normalised(product if is_traced(product) and widest else in_double(product))
    xp, tolerance = namespace(unit), max(1e-13, 16 * eps)
    mirrored = xp.flip(unit, axis=-1)
    if strict and not namespace(product).all(namespace(product).isfinite(product)):
        raise ValueError("product must be finite, but it holds NaN or infinity")
    symmetric = xp.max(xp.abs(unit - mirrored), axis=-1) <= 100 * tolerance
    if strict and not xp.all(symmetric):
        raise ValueError("product must be symmetric about its centre tap, as an autocorrelation is")
    unit = (unit + mirrored) / 2

    def refuse(suspect: Array) -> None:
        for row in to_host(product)[to_host(suspect)]:
            _refuse_dip(row.astype(float), tolerance / 10)

    if size is not None:
        h = with_phase(estimates.plain_bauer(unit, size), phase)
        failed, cause = ~xp.all(xp.isfinite(h), axis=-1), "the Toeplitz matrix is singular; choose a smaller size"
    else:
        if strict:
            refuse(xp.min(estimates.response(unit), axis=-1) < -unit.shape[-1] / 2 * tolerance)
        held = Held.of(unit, eps)
        h = minimum_phase_factor(unit, held, _ESTIMATES[method], tolerance)
        h = with_phase(_sharpened(h, unit, held, method, eps), phase)
        failed = factor_error(h, unit) > 10 * tolerance
        cause = "no factor is within 1e-12 of product; add a little to its centre tap, to move its zeros off the circle"
    if strict and xp.any(failed):
        refuse(failed)
        raise DesignError(cause)
    return deliver(xp.where((failed | ~symmetric)[..., None], xp.full_like(h, xp.nan), h) * xp.sqrt(centre), product)


def _newton_step(product: Array, h: Array, lags: Array) -> Array:
    """Return the change of h that changes its lags so, or NaN if a zero on the circle leaves that undetermined."""
    unit, centre, eps = _normalised(product)
    xp, held = namespace(unit), Held.of(unit, eps)
    scale = xp.sqrt(xp.where(centre == 0, xp.ones_like(centre), centre))
    factor, lift = h / scale, constant(np.eye(1, h.shape[-1])[0], unit) + 0 * centre
    firm = xp.max(xp.abs(held.step(factor, lift, 0)), axis=-1, keepdims=True) < 0.02 / eps**0.5
    change = held.step(factor, lags / scale, 0)
    return change * xp.where(firm, xp.ones_like(scale), xp.full_like(scale, xp.nan))


def _tangent(product: Array, h: Array, change: Array) -> Array:
    return _newton_step(product, h, (change + namespace(h).flip(change, axis=-1))[..., h.shape[-1] - 1 :] / 2)


def _with_autograd(product: Array, h: Array) -> Array:
    """Give the factor of a PyTorch tensor its derivatives. Two Newton steps from it have the first three right."""
    symmetric, stepped = (product + product.flip(-1)) / 2, h
    for _ in range(2):
        miss = residual(stepped, symmetric)
        stepped = stepped + _newton_step(product.detach(), stepped, miss - miss.detach())
    return stepped.where(stepped == stepped, h)


@entry
@eager
def spectral_factor(product: Any, *, method: str = "auto", phase: str = "minimum", size: int | None = None) -> Array:
    """Return h with h ⋆ h = product, where ⋆ is correlation.

    Parameters
    ----------
    product : array, shape (..., 2n − 1), or Halfband
        Real symmetric taps with a non-negative response; at most 4095 of them.
    method : {"auto", "cepstral", "bauer", "roots"}
        How the factor is first estimated; all lead to the same one. ``"auto"`` is the cepstrum. ``"roots"`` runs
        on the host.
    phase : {"minimum", "maximum", "least_asymmetric"}
        ``"least_asymmetric"`` runs on the host.
    size : int, optional
        For ``"bauer"``: return the last row of the Cholesky factor of the Toeplitz matrix of this many rows, as it
        is. With zeros on the unit circle its error falls only like 1/size, or more slowly.

    Returns
    -------
    array, shape (..., n)
        Unless `size` is given, its residual is under 1e-12 of the centre tap for float64 taps.

    Raises
    ------
    DesignError
        If the response is negative somewhere. Traced code cannot raise, and gets NaN.

    Notes
    -----
    Zeros at z = ±1 are divided out first, and Newton's method on h ⋆ h = product finishes the estimate. Outside
    traced code, other zeros on the unit circle are then fitted too, for n up to 128. Those leave the derivative
    undetermined, and it is NaN.

    Examples
    --------
    >>> xwave.design.spectral_factor([2, 5, 2])
    array([2., 1.])
    """
    choice("method", method, _ESTIMATES)
    choice("phase", phase, PHASES)
    if size is not None and method != "bauer":
        raise ValueError(f"size belongs to method='bauer', not {method!r}; leave it out")
    if isinstance(product, Halfband):
        if product._pinned and size is None:
            return deliver(with_phase(product._pinned.factor(), phase), product.coefficients)
        product = product.coefficients
    product = as_taps(product, "product")
    if not is_traced(product):
        require_values(product, "spectral_factor")
    length = product.shape[-1]
    if length % 2 == 0:
        raise ValueError(f"product must have an odd number of taps, not {length}")
    if length > MAX_PRODUCT_TAPS:
        raise DesignError(f"product has {length} taps, past the limit of {MAX_PRODUCT_TAPS}; use a shorter filter")
    if 0 in product.shape:
        return product[..., length // 2 :]
    size = None if size is None else integer("size", size, length // 2 + 1, MAX_PRODUCT_TAPS)
    factor = partial(_factor, method=method, phase=phase, size=size, strict=not is_traced(product))
    if not needs_gradient(product) or size is not None:
        return factor(product)
    if not is_traced(product):
        return _with_autograd(product, factor(product.detach()))
    if method == "roots" or phase == "least_asymmetric":
        factor = partial(call_on_host, factor, size=length // 2 + 1)
    return with_derivative(lambda taps: factor(taps), _tangent, product)
