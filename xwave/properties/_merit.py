"""Figures of merit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends import Array, constant, entry, is_complex, is_traced, namespace, on_its_device, to_host
from .._backends.tracing import call_on_host, eager, with_derivative
from .._checks import integer, number
from .._filters.bank import FilterBank, alternate, pick
from .._filters.moments import count_zeros
from .._filters.regularity import sobolev_exponent
from .._filters.rounding import tap_error
from .._wavelets.discrete import WaveletLike, as_bank, single
from .._wavelets.refinement import cascade
from ..design._halfband.designs import stopband_edge
from ..design._halfband.optimum import Band
from ._sides import side
from ._spectra import frequency_response

MAX_FIGURE_TAPS = 512  # the regularity is an eigenvalue of a dense matrix twice this size


def _no_gradient(*_: Array) -> Array:
    raise TypeError("this figure is computed on the host and has no gradient; apply jax.lax.stop_gradient to the taps")


@eager
@on_its_device
def _of_lowpass(figure: Callable[..., Any], wavelet: WaveletLike, dual: bool, tolerance: float | None) -> Any:
    """Compute a figure on the host from each low-pass filter: a number for one bank, an array for a stack."""
    h = side(as_bank(wavelet, real=False), dual)[0]
    if tolerance is not None and number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance is the most that a tap may be off by, and cannot be {tolerance!r}")

    def each(taps: Array) -> Array:
        if not (np.isfinite(taps).all() and taps.sum(axis=-1).all()):
            raise ValueError("the low-pass filter must have finite taps whose sum is not zero")
        if taps.shape[-1] > MAX_FIGURE_TAPS:
            raise ValueError(
                f"{taps.shape[-1]} taps are past the limit of {MAX_FIGURE_TAPS} for moments and regularity"
            )
        return np.apply_along_axis(lambda row: [figure(row, tolerance)], -1, taps)

    if is_traced(h):
        parts = namespace(h).concat([h.real, h.imag], axis=-1) if is_complex(h) else h

        def whole(taps: Array) -> Array:
            return each(taps[..., : h.shape[-1]] + 1j * taps[..., h.shape[-1] :] if is_complex(h) else taps)

        return with_derivative(lambda taps: call_on_host(whole, taps, 1), _no_gradient, parts)[..., 0]
    values = each(to_host(h))[..., 0]
    return values.item() if h.ndim == 1 else constant(values, h)


@entry
def vanishing_moments(wavelet: WaveletLike, *, dual: bool = False, tolerance: float | None = None) -> int:
    """Return the number of zeros of `rec_lo` at z = −1, which is that of vanishing moments of the analysis ψ.

    `tolerance` is the most that a tap may be off by. By default it is the last place of taps that were printed
    to 3 to 11 digits, or the rounding of taps that went through single precision. Coarse taps cannot show a small
    moment, so the count is the most that a filter within that tolerance has.

    Examples
    --------
    >>> xwave.properties.vanishing_moments("bior2.4"), xwave.properties.vanishing_moments("bior2.4", dual=True)
    (2, 4)
    """
    return _of_lowpass(count_zeros, wavelet, dual, tolerance)


@entry
def sobolev(wavelet: WaveletLike, *, dual: bool = False, tolerance: float | None = None) -> float:
    """Return the Sobolev regularity of φ: it has derivatives of any lower order in L².

    Float64 taps determine it up to about 10. For smoother wavelets the result is a lower bound. `tolerance` is
    as in `vanishing_moments`.

    Examples
    --------
    >>> round(xwave.properties.sobolev("db3"), 4)
    1.415
    """
    return _of_lowpass(sobolev_exponent, wavelet, dual, tolerance)


def _through(bank: FilterBank, lo: Array, hi: Array) -> Array:
    """Return (lo * rec_lo + hi * rec_hi)/2."""
    xp, taps = namespace(lo), lo.shape[-1]
    lags = np.arange(2 * taps - 1)[:, None] - np.arange(taps)
    return xp.sum(pick(lo, lags) * bank.rec_lo[..., None, :] + pick(hi, lags) * bank.rec_hi[..., None, :], axis=-1) / 2


@entry
def distortion(wavelet: WaveletLike) -> Array:
    """Return the taps of T in Y(z) = T(z) X(z) + A(z) X(−z). Perfect reconstruction makes it a pure delay.

    Examples
    --------
    >>> xwave.properties.distortion("haar")
    array([0., 1., 0.])
    """
    bank = as_bank(wavelet, real=False)
    return _through(bank, bank.dec_lo, bank.dec_hi)


@entry
def aliasing(wavelet: WaveletLike) -> Array:
    """Return the taps of A in Y(z) = T(z) X(z) + A(z) X(−z). Perfect reconstruction makes it zero.

    Examples
    --------
    >>> xwave.properties.aliasing("haar")
    array([0., 0., 0.])
    """
    bank = as_bank(wavelet, real=False)
    return _through(bank, alternate(bank.dec_lo), alternate(bank.dec_hi))


def _defects(bank: FilterBank) -> tuple[Array, Array]:
    """Return the largest error in a tap of the distortion term, and of the alias term."""
    xp, taps = namespace(bank.dec_lo), bank.dec_lo.shape[-1]
    delay = constant(np.eye(1, 2 * taps - 1, taps - 1)[0], bank.dec_lo)
    return xp.max(xp.abs(distortion(bank) - delay), axis=-1), xp.max(xp.abs(aliasing(bank)), axis=-1)


@entry
def reconstruction_error(wavelet: WaveletLike) -> Array:
    """Return the largest tap of `aliasing`, or of `distortion` less the delay that the transforms assume.

    Examples
    --------
    >>> round(float(xwave.properties.reconstruction_error("dmey")), 4)
    0.0022
    """
    errors = _defects(as_bank(wavelet, real=False))
    return namespace(errors[0]).maximum(*errors)


@entry
def coding_gain(wavelet: WaveletLike, level: int = 5, *, correlation: float = 0.95) -> Array:
    """Return the gain in dB of coding `level` octaves of a first-order autoregressive signal, over its samples.

    Stacked banks give one gain each.

    Notes
    -----
    The gain is 1/Π_b (σ_b² ‖g_b‖²)^(r_b), where band b has the share r_b of the coefficients, the variance
    σ_b² and the synthesis filter g_b.

    Examples
    --------
    >>> round(float(xwave.properties.coding_gain("haar", level=1)), 2)
    5.05
    """
    bank, level = as_bank(wavelet, real=False), integer("level", level, 1, 12)
    if not -1 < number("correlation", correlation) < 1:
        raise ValueError(f"correlation must lie between -1 and 1, not {correlation!r}")
    xp, total = namespace(bank.dec_lo), 0.0
    for j, band in [*((j, 1) for j in range(1, level + 1)), (level, 0)]:
        analysis, synthesis = cascade(bank.dec_lo, bank[band], j), cascade(bank.rec_lo, bank[2 + band], j)
        size = 2 * analysis.shape[-1]
        covariance = correlation ** np.minimum(np.arange(size), size - np.arange(size))
        power = xp.abs(xp.fft.fft(analysis + 0j, n=size)) ** 2
        variance = xp.mean(power * constant(np.fft.fft(covariance).real, power), axis=-1)
        total = (
            total + xp.log10(variance * xp.sum(xp.abs(synthesis) ** 2, axis=-1) / 4**j) / 2**j
        )  # each cascade carries 2^(j/2)
    return -10 * total


@entry
def stopband_energy(wavelet: WaveletLike, stopband: float = 0.5, *, dual: bool = False) -> Array:
    """Return ∫p² dx over the stop band, with p = |H/H(0)|² and x = sin²(ω/2): what `design.halfband` minimises.

    For complex taps it is the mean over positive and negative frequencies.

    Examples
    --------
    >>> round(float(xwave.properties.stopband_energy("db4")), 6)
    0.020768
    """
    h = side(as_bank(wavelet, real=False), dual)[0]
    xp, band = namespace(h), Band(h.shape[-1], stopband_edge(stopband))
    omega, weights = 2 * np.arccos(band.nodes**0.5), band.weights
    if is_complex(h):
        omega, weights = np.r_[omega, -omega], np.r_[weights, weights] / 2
    response = frequency_response(h / xp.sum(h, axis=-1, keepdims=True), constant(omega, h))
    return xp.sum(xp.abs(response) ** 4 * constant(weights, h), axis=-1)


@entry
@eager
def report(wavelet: WaveletLike, *, tolerance: float | None = None) -> dict[str, Any]:
    """Gather the figures of merit of one wavelet in a dict of plain Python values.

    ``"distortion"`` and ``"aliasing"`` are the largest error in a tap of each term, and ``"delay"`` is in
    samples. The others come from the functions of the same names, with their defaults. `tolerance` is as in
    `vanishing_moments`.

    Examples
    --------
    >>> figures = xwave.properties.report("db4")
    >>> figures["vanishing_moments"], figures["delay"], round(figures["stopband_energy"], 6)
    (4, 7, 0.020768)
    """
    bank = FilterBank(*map(to_host, single(as_bank(wavelet, real=False))))
    moments = vanishing_moments(bank, tolerance=tolerance)  # first, since it refuses a filter too long for the rest
    error = tap_error(bank.rec_lo) if tolerance is None else tolerance
    limit = max(1e-9, 10 * np.finfo(bank.rec_lo.dtype).eps, 2 * error * len(bank.rec_lo) ** 0.5)
    defects = _defects(bank)
    return {
        "taps": len(bank.rec_lo),
        "orthogonal": bool(max(*defects, np.abs(bank.dec_lo[::-1].conj() - bank.rec_lo).max()) < limit),
        "vanishing_moments": moments,
        "dual_vanishing_moments": vanishing_moments(bank, dual=True, tolerance=tolerance),
        "sobolev": sobolev(bank, tolerance=tolerance),
        "dual_sobolev": sobolev(bank, dual=True, tolerance=tolerance),
        "stopband_energy": float(stopband_energy(bank)),
        "coding_gain": float(coding_gain(bank)),
        "reconstruction_error": float(max(defects)),
        "distortion": float(defects[0]),
        "aliasing": float(defects[1]),
        "delay": int(np.abs(distortion(bank)).argmax()),
    }
