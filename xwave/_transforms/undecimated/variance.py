"""The wavelet variance, after Percival and Walden's "Wavelet Methods for Time Series Analysis"."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, as_real, beside, constant, counting, entry, moved_axis, namespace, zeros
from ..._backends.fourier import fft
from ..._checks import MAX_LEVEL, axis_index, integer, is_empty, probability
from ..._filters.bank import FilterBank, is_complex_bank
from ..._kept import kept
from ..._operations.routines import Routine
from ..._wavelets.discrete import WaveletLike, as_filters
from ..arguments import axis_length
from .modwt import modwt

_POINTS = 1024
_EXCESS = 3.0  # of the estimated degrees: a short stretch cannot show its longest correlations


def _degrees(w: Array, variance: Array) -> Array:
    """Estimate them from the sum of the squares of all sample correlations, which is twice the true one."""
    xp, m, one = namespace(w), int(w.shape[-1]), beside(1.0, w)
    spectrum = fft(
        "fft", w / xp.sqrt(m * xp.where(variance > 0, variance, one))[..., None], 1 << (2 * m - 1).bit_length()
    )
    total = xp.mean((xp.real(spectrum) ** 2 + xp.imag(spectrum) ** 2) ** 2, axis=-1)
    return 2 * m / xp.maximum(total, one)


@kept
def _most_degrees(lo: tuple[float, ...], hi: tuple[float, ...], level: int, m: int) -> float:
    """Return a little more than `m` coefficients of white noise have, and far more where those are many.

    A few cycles that happen to be faint look like many degrees, which would narrow the interval just where it misses.
    """
    size = 2 << ((len(lo) - 1) << level).bit_length()
    low, power = (abs(np.fft.fft(taps, size)) ** 2 for taps in (lo, hi))
    for _ in range(level - 1):
        power = low * np.tile(power[::2], 2)
    correlations = np.fft.ifft(power).real[: min(m, size // 2)] / power.mean()
    white = m / (2 * np.sum((1 - np.arange(len(correlations)) / m) * correlations**2) - 1)
    return float(white * (1.25 + white / 100))


def _quantile_shares(degrees: Array, tail: float, upper: bool) -> Array:
    """Return where a `tail` of χ² begins, over its `degrees`, from a table in their inverse root."""
    from scipy.special import gammainccinv, gammaincinv

    xp, halves = namespace(degrees), np.maximum(np.linspace(0, 1, _POINTS + 1), 1e-6) ** -2 / 2
    table, at = (
        constant(np.log((gammainccinv if upper else gammaincinv)(halves, tail) / halves), degrees),
        xp.reshape(degrees**-0.5 * (_POINTS * (1 - 1e-6)), (-1,)),
    )
    at = xp.where(xp.isnan(at), xp.zeros_like(at), at)
    index = xp.astype(xp.floor(at), counting(1, at).dtype)
    low, high = xp.take(table, index, axis=0), xp.take(table, index + 1, axis=0)
    return xp.reshape(xp.exp(low + (at - xp.floor(at)) * (high - low)), degrees.shape)


def _levels(bank: FilterBank, level: int, confidence: float, x: Array) -> Iterator[list[Array]]:
    xp, tail = namespace(x), (1 - confidence) / 2
    for j, band in zip(range(level, 0, -1), modwt(x, bank, level, causal=True)[1:], strict=True):
        w = band[..., (len(bank.rec_lo) - 1) * (2**j - 1) :]
        variance = xp.mean(w * w, axis=-1)
        most = beside(_most_degrees(bank.rec_lo, bank.rec_hi, j, int(w.shape[-1])), w)
        degrees = xp.maximum(xp.minimum(_degrees(w, variance) - _EXCESS, most), beside(1.0, w))
        yield [variance, *(variance / _quantile_shares(degrees, tail, upper) for upper in (True, False))]


def _estimates(bank: FilterBank, level: int, confidence: float, x: Array) -> Array:
    xp = namespace(x)
    if is_empty(x.shape):
        return zeros((*x.shape[:-1], 3, level), x)
    return xp.stack([xp.stack(each, axis=-1) for each in _levels(bank, level, confidence, x)], axis=-1)


@entry
def wavelet_variance(
    x: Any, wavelet: WaveletLike = "sym4", level: int | None = None, axis: int = -1, *, confidence: float = 0.95
) -> tuple[Array, Array, Array]:
    """Return the variance of each level of `modwt`, and the ends of its interval of this `confidence`.

    The levels take the place of `axis`, from the coarsest. White noise has σ²/2^j at level j. The estimate has no bias,
    since it leaves out the coefficients that touch an end. The default `level` is the last that leaves any.

    Notes
    -----
    The interval is a χ² one, for Gaussian data. Its degrees of freedom come from a level's own correlations.
    A series with a NaN gives NaN.

    Examples
    --------
    >>> variance, low, high = xwave.wavelet_variance(np.random.default_rng(0).normal(0, 4, 2**16), level=3)
    >>> variance.round()
    array([2., 4., 8.])
    """
    x, bank, confidence = as_real(x, "x"), as_filters(wavelet), probability("confidence", confidence)
    if is_complex_bank(bank) or not isinstance(bank.rec_lo, tuple):
        raise TypeError("wavelet_variance needs real taps on the host; pass a name or a Wavelet")
    n, span = axis_length(x.shape, axis := axis_index(axis, x.ndim)), len(bank.rec_lo) - 1
    deepest = ((n - 1) // span + 1).bit_length() - 1
    if (level := max(deepest, 1) if level is None else integer("level", level, 1, MAX_LEVEL)) > deepest:
        raise ValueError(
            f"a series of {n} samples is too short for level {level}, which needs {span * (2**level - 1) + 1}; "
            "use a lower level or a shorter wavelet"
        )
    arguments = bank, level, confidence
    op = Routine(f"wavelet_variance{arguments}", partial(_estimates, *arguments), (1,), (3, level), True)
    (found,) = op(moved_axis(x, axis, -1))
    variance, low, high = (moved_axis(found[..., i, :], -1, axis) for i in range(3))
    return variance, low, high
