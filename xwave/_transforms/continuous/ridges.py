"""The strongest peaks across the rows at each time, read between the rows."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array, beside, constant, counting, namespace, per_row, promoted, take
from ..._wavelets.analytic import Analytic, band, each

_POINTS, _FAINTEST = 4096, 0.02  # of the table of a spectrum, and its least share of the peak
_LEAST_STEP = 0.07  # on a fine grid, noise moves the frequency of a true peak by several rows


def _response(wavelets: Sequence[Analytic], v: Array) -> Array:
    """Return Ψ(v)/2 for the wavelet of each row of `v`, from a table."""
    xp, distinct = namespace(v), {wavelet: i for i, wavelet in enumerate(dict.fromkeys(wavelets))}
    ends = each(band, list(distinct), _FAINTEST)
    table = np.concatenate(
        [w._spectrum(np.linspace(a, b, _POINTS)) / 2 for w, (a, b) in zip(distinct, ends, strict=True)]
    )
    which = np.array([distinct[wavelet] for wavelet in wavelets])
    at = (v - per_row(ends[which, 0], v)) * per_row((_POINTS - 1) / np.diff(ends)[which], v)
    at = xp.minimum(xp.maximum(at, beside(0.0, v)), beside(_POINTS - 1.5, v))  # `clip` would wait for a GPU
    starts, steps = per_row(which * _POINTS, v), xp.floor(at)
    index = xp.reshape(xp.astype(steps, starts.dtype) + starts, (-1,))
    value, rise = (xp.reshape(xp.take(constant(y, v), index, axis=0), v.shape) for y in (table, np.diff(table)))
    return value + (at - steps) * rise


def _own_rates(omega: Array, wavelets: Sequence[Analytic]) -> tuple[Array, Array]:
    """Return the range of frequencies that a peak in each row can have: most of the way to the rows beside it."""
    sizes = np.abs(omega)
    distinct = np.log(np.unique(sizes))
    steps = np.pad(np.diff(distinct), 1, "edge") if len(distinct) > 1 else np.full(2, 0.2)
    at = np.searchsorted(distinct, np.log(sizes))
    low, high = each(band, wavelets, 0.1).T
    low, high = (
        np.maximum(low, np.exp(-np.maximum(0.75 * steps[at], _LEAST_STEP))),
        np.minimum(high, np.exp(np.maximum(0.75 * steps[at + 1], _LEAST_STEP))),
    )
    return sizes * low, np.minimum(sizes * high, np.pi)


def strongest(c: Array, slopes: Array, omega: Array, wavelets: Sequence[Analytic], count: int) -> tuple[Array, Array]:
    """Return the frequencies, in radians, and the amplitudes. The `omega` of the rows may have either sign.

    A peak's frequency is the rate of its phase, and its amplitude is its size over the row's response there. Where
    there are too few peaks, both are 0.
    """
    xp, axis, order = namespace(c), c.ndim - 2, np.argsort(omega, kind="stable")
    c, slopes, omega = take(c, order, axis), take(slopes, order, axis), omega[order]
    sizes, zero, wavelets = xp.abs(c), beside(0.0, c), [wavelets[i] for i in order]
    rates = xp.real(slopes / xp.where(sizes > 1e-30, c, promoted(beside(1.0, c), c)))
    lowest, highest = (per_row(ends, c) for ends in _own_rates(omega, wavelets))
    padded = xp.concat([xp.zeros_like(sizes[..., :1, :]), sizes, xp.zeros_like(sizes[..., :1, :])], axis=-2)
    is_peak = (sizes > padded[..., :-2, :]) & (sizes >= padded[..., 2:, :]) & (rates > lowest) & (rates <= highest)
    rates = xp.where(is_peak, rates, zero)
    peaks = xp.where(is_peak, sizes, zero) / _response(wavelets, rates / per_row(np.abs(omega), c))
    rates = rates * per_row(np.sign(omega), c)
    rows, found = xp.reshape(counting(len(omega), c), (*(1,) * axis, -1, 1)), []
    for _ in range(count):
        chosen = (rows == xp.argmax(peaks, axis=-2)[..., None, :]) & (peaks > 0)
        found.append([xp.sum(xp.where(chosen, values, zero), axis=-2) for values in (rates, peaks)])
        peaks = xp.where(chosen, zero, peaks)
    frequencies, amplitudes = (xp.stack(list(part), axis=-2) for part in zip(*found, strict=True))
    return frequencies, amplitudes
