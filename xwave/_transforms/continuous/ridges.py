"""The strongest peaks across the rows at each time, read between the rows."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array, beside, constant, counting, namespace, promoted, take
from ..._wavelets.analytic import Analytic, band, each

_POINTS, _FAINTEST = 4096, 0.02  # of the table of a spectrum, and its least share of the peak
_LEAST_STEP = 0.07  # on a fine grid, noise moves the frequency of a true peak by several rows


def _at_row(values: Array, chosen: Array) -> Array:
    return namespace(values).sum(
        namespace(values).where(chosen, values, namespace(values).zeros_like(values[..., :1])), axis=-2
    )


def _response(wavelets: Sequence[Analytic], row: Array, v: Array) -> Array:
    """Return Ψ(v)/2 for the wavelet of each `row`, from a table."""
    xp, distinct = namespace(v), {wavelet: i for i, wavelet in enumerate(dict.fromkeys(wavelets))}
    ends = each(band, list(distinct), _FAINTEST)
    table = np.array(
        [
            wavelet._spectrum(np.linspace(span[0], span[1], _POINTS)) / 2
            for wavelet, span in zip(distinct, ends, strict=True)
        ]
    )

    def pick(values: Array, index: Array) -> Array:
        return xp.reshape(xp.take(constant(values.ravel(), v), xp.reshape(index, (-1,)), axis=0), index.shape)

    which = pick(np.array([distinct[wavelet] for wavelet in wavelets]), row)
    at = (v - pick(ends[:, 0], which)) / pick(np.diff(ends), which) * (_POINTS - 1)
    at = xp.minimum(xp.maximum(at, beside(0.0, v)), beside(_POINTS - 1.5, v))  # `clip` would wait for a GPU
    index = xp.astype(xp.floor(at), which.dtype) + which * _POINTS
    return pick(table, index) + (at - xp.floor(at)) * (pick(table, index + 1) - pick(table, index))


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
    sizes, zero, one = xp.abs(c), beside(0.0, c), beside(1.0, c)
    rates = xp.real(slopes / xp.where(sizes > 1e-30, c, promoted(one, c)))
    lowest, highest = (
        constant(ends.reshape(*(1,) * axis, -1, 1), c) for ends in _own_rates(omega, [wavelets[i] for i in order])
    )
    padded = xp.concat([xp.zeros_like(sizes[..., :1, :]), sizes, xp.zeros_like(sizes[..., :1, :])], axis=-2)
    peaks = xp.where(
        (sizes > padded[..., :-2, :]) & (sizes >= padded[..., 2:, :]) & (rates > lowest) & (rates <= highest),
        sizes,
        zero,
    )
    rows, found = xp.reshape(counting(len(omega), c), (*(1,) * axis, -1, 1)), []
    for _ in range(count):
        chosen = rows == (row := xp.argmax(peaks, axis=-2))[..., None, :]
        size, centre = _at_row(peaks, chosen), _at_row(constant(omega.reshape(rows.shape), c), chosen)
        rate = _at_row(rates, chosen)
        amplitude = size / _response([wavelets[i] for i in order], row, rate / xp.abs(centre))
        found.append((xp.where(size > 0, rate * (centre / xp.abs(centre)), zero), amplitude))
        for i in range(len(found) - 1, 0, -1):  # the correction may change their order
            swap, pairs = found[i][1] > found[i - 1][1], list(zip(found[i], found[i - 1], strict=True))
            found[i - 1], found[i] = (tuple(xp.where(swap, *pair[::way]) for pair in pairs) for way in (1, -1))
        peaks = xp.where(chosen, zero, peaks)
    frequencies, amplitudes = (xp.stack(list(part), axis=-2) for part in zip(*found, strict=True))
    return frequencies, amplitudes
