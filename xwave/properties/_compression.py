"""Signal to noise at equal compression."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .. import multirate
from .._backends import Array, as_array, as_real, constant, entry, to_host
from .._backends.arrays import label_of
from .._backends.tracing import eager, refuse_gradient
from .._checks import axis_indices, choice, integer, is_empty, number
from .._filters.bank import FilterBank
from .._transforms.arguments import Axes, band_keys
from .._transforms.decimated.dwt import dwtn
from .._transforms.decimated.wavedec import waverecn
from .._transforms.lifting.lwt import ilwt, lwt
from .._transforms.lifting.quincunx import deepest, iquincunx, quincunx
from .._wavelets.discrete import as_bank, as_wavelet, single
from ..multirate._bands import checked_filters, has_linear_phase, is_planar
from ._entropy import code_length

MAX_RATE = 24
_OCTAVES = 5


class _Coder(NamedTuple):
    """A transform of one item, to arrays (bands, ...) and back. It is `orthonormal` but for rounding, or else not."""

    forward: Callable[[Array], list[Array]]
    inverse: Callable[[list[Array]], Array]
    orthonormal: bool


def _lifts(wavelet: Any) -> bool:
    try:
        lwt(np.zeros(2), wavelet, 0)
    except ValueError:
        return False
    return True


def _two_bands(wavelet: Any, shape: tuple[int, ...], level: int | None, mode: str | None) -> _Coder:
    wavelet, keys = as_wavelet(FilterBank(*map(to_host, single(as_bank(wavelet))))), band_keys(len(shape))[1:]
    level = min(_OCTAVES, min(shape).bit_length() - 1) if level is None else level
    if not (mirrored := mode != "periodic" and _lifts(wavelet)) and mode == "symmetric":
        raise ValueError("mode 'symmetric' needs a pair that lwt can factor into lifting steps; use mode 'periodic'")

    def forward(x: Array) -> list[Array]:
        bands = list[Array]()
        for _ in range(level):  # one at a time: a level is then never too deep
            if mirrored:
                x, details = lwt(x, wavelet, 1)
            else:
                details = dwtn(x, wavelet, "periodization")
                x = details["a" * len(shape)]
            bands[:0] = (details[key][None] for key in keys)
        return [x[None], *bands]

    def inverse(bands: list[Array]) -> Array:
        rest = (band[0] for band in bands[1:])
        coeffs = [bands[0][0], *({key: next(rest) for key in keys} for _ in range(level))]
        return (
            ilwt(coeffs, wavelet, shape=shape) if mirrored else waverecn(coeffs, wavelet, "periodization", shape=shape)
        )

    return _Coder(forward, inverse, wavelet.orthogonal and not mirrored)


def _many_bands(filters: Array, shape: tuple[int, ...], level: int | None, mode: str | None) -> _Coder:
    bands, taps = checked_filters(filters, "periodic").shape
    lags = [filters[:, shift:] @ filters[:, : taps - shift].T for shift in range(0, taps, bands)]
    miss = max(np.abs(lag - np.eye(bands) * (i == 0)).max() for i, lag in enumerate(lags))
    if bands < 2 or not miss < 1e-3:
        raise ValueError(
            f"filters must be 2 or more, and orthonormal to 1e-3; those of shape {filters.shape} miss by {miss:.0e}"
        )
    mode = mode or ("symmetric" if has_linear_phase(filters) and (taps - bands) % 2 == 0 else "periodic")
    if level is None:
        level = min(math.ceil(_OCTAVES / math.log2(bands)), int(math.log(min(shape) + 0.5, bands)))

    def forward(x: Array) -> list[Array]:
        approximation, *details = multirate.decompose(x, filters, level, mode=mode)
        return [approximation[None], *details]

    return _Coder(forward, lambda c: multirate.reconstruct([c[0][0], *c[1:]], filters, mode=mode, shape=shape), True)


def _diamond(halfband: Array, shape: tuple[int, ...], level: int | None, mode: str | None) -> _Coder:
    if len(shape) != 2 or mode == "periodic":
        raise ValueError("a 2-D half-band filter needs two axes, and mirrors them; change axes or mode")
    depth = min(2 * _OCTAVES, deepest(*shape)) if level is None else level
    return _Coder(
        lambda x: [band[None] for band in quincunx(x, depth, halfband)],
        lambda bands: iquincunx([band[0] for band in bands], halfband, shape=shape),
        False,
    )


def _coder(wavelet: Any, shape: tuple[int, ...], level: int | None, mode: str | None) -> _Coder:
    if isinstance(wavelet, str | FilterBank) or hasattr(wavelet, "filter_bank") or hasattr(wavelet, "complex_cwt"):
        return _two_bands(wavelet, shape, level, mode)
    filters = to_host(as_real(wavelet, "wavelet")).astype(float)
    return (_diamond if is_planar(filters) else _many_bands)(filters, shape, level, mode)


def _norms(coder: _Coder, like: Sequence[Array]) -> list[float]:
    """Return that of the function which the middle sample of each band stands for."""
    units, norms = [np.zeros_like(band) for band in like], []
    for unit in units:
        middle = tuple(slice(n // 2, n // 2 + 1) for n in unit.shape)
        if unit.ndim == 3 and unit.shape[1] == 1:  # a quincunx band in one row, whose middle may lie on an edge
            middle = (slice(None), slice(None), slice(n := round(0.382 * unit.shape[2]), n + 1))
        unit[middle] = 1
        norms.append(1.0 if coder.orthonormal or not unit.size else float(np.linalg.norm(coder.inverse(units))))
        unit[middle] = 0
    return norms


def _errors(coder: _Coder, x: Array, rates: Array, integers: bool) -> list[float]:
    """Return the root mean square error at each rate. A decoder of `integers` rounds them, and clips to their range."""
    from scipy.optimize import brentq

    if (scale := np.ptp(x)) == 0:
        return [0.0] * len(rates)
    bands = coder.forward((x - x.mean()) / scale)
    norms = _norms(coder, bands)
    scaled = [band * norm for band, norm in zip(bands, norms, strict=True)]

    def quantised(octave: float) -> list[Array]:
        return [np.trunc(band * 2.0**-octave) for band in scaled]

    @cache
    def bits(octave: float) -> float:
        return sum(code_length(q) for q in quantised(octave) if q.size)

    def excess(octave: float, rate: float) -> float:
        return math.log(bits(octave) / x.size / rate)

    def error(rate: float) -> float:
        coarsest, finest = math.log2(max(np.abs(band).max(initial=0) for band in scaled)) + 1, -48.0
        if excess(coarsest, rate) >= 0 or excess(finest, rate) <= 0:
            octave = coarsest if excess(coarsest, rate) >= 0 else finest
        else:  # the rate may jump, as where many coefficients are equal, so the step must end on the side that fits
            octave = brentq(excess, finest, coarsest, (rate,), 5e-4) + 1e-3
        wholes = [q + np.sign(q) / 2 for q in quantised(octave)]
        restored = coder.inverse([q * (2.0**octave / norm) for q, norm in zip(wholes, norms, strict=True)])
        restored = scale * restored + x.mean()
        restored = np.rint(restored).clip(x.min(), x.max()) if integers else restored
        return scale * float(np.sqrt(np.mean(((restored - x) / scale) ** 2)))

    return list(map(error, rates))


@entry
@eager
def rate_distortion(
    x: Any,
    wavelet: Any,
    rates: Any,
    *,
    level: int | None = None,
    peak: float | None = None,
    axes: Axes = None,
    mode: str | None = None,
) -> Array:
    """Return the PSNR in dB of `x` when it is coded at each of `rates`, in bits a sample.

    This copies `x` to the host, and cannot be traced.

    Parameters
    ----------
    x : array
        A real signal, grey image or volume. Integers are decoded to integers, so a high rate may give infinity.
    wavelet : str, Wavelet, FilterBank or array
        A real two-band wavelet; the (bands, taps) filters of an orthonormal bank; or a filter for `xwave.quincunx`.
    level : int, optional
        The default is the fewest that reach five octaves, or as many as the data has.
    peak : float, optional
        The default is the range of an integer dtype of up to 16 bits, and otherwise that of each item.
    axes : int or sequence of int, optional
        The default is those of over 4 samples, so not colours. The others are a batch, and come first in the result.
    mode : {"symmetric", "periodic"}, optional
        By default edges are mirrored where that adds no coefficient: for the pairs that `lwt` takes, banks of linear
        phase, and the quincunx bank. `lwt` may refuse taps that were rounded.

    Notes
    -----
    All bands are quantised with a dead zone and one step, relative to the norms of their synthesis functions. The rate
    is the length of an adaptive code that predicts each magnitude and sign from its causal neighbours. No file
    is written, and no header or mean is counted.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_normal(4096).cumsum()
    >>> low, high = xwave.properties.rate_distortion(x, "cdf9/7", [3, 4])
    >>> round(high - low)
    6
    """
    x, wanted = as_array(x, "x"), to_host(as_real(rates, "rates"))
    if not ((wanted > 0) & (wanted <= MAX_RATE)).all():
        raise ValueError(f"rates are bits a sample, above 0 and up to {MAX_RATE}, not {rates!r}")
    if peak is not None and number("peak", peak) <= 0:
        raise ValueError(f"peak must be positive, not {peak!r}")
    if peak is None and label_of(x) in ("uint8", "int8", "uint16", "int16"):
        peak = 255 if label_of(x).endswith("8") else 65535
    if axes is None:
        axes = [axis for axis, n in enumerate(x.shape) if n > 4] or None
    positions, integers, x = axis_indices(axes, x.ndim), "int" in label_of(x), as_real(x, "x")
    refuse_gradient(x, "rate_distortion")
    items = np.moveaxis(to_host(x).astype(float), positions, range(-len(positions), 0))
    batch, shape = items.shape[: -len(positions)], items.shape[-len(positions) :]
    if is_empty(shape) or not np.isfinite(items).all():
        raise ValueError("x must have samples, and all of them finite")
    level = None if level is None else integer("level", level, 0, 2 * max(shape).bit_length())
    coder = _coder(wavelet, shape, level, None if mode is None else choice("mode", mode, ("symmetric", "periodic")))
    psnr = np.empty((*batch, wanted.size))
    for index in np.ndindex(batch):
        with np.errstate(divide="ignore"):
            errors = np.array(_errors(coder, items[index], wanted.ravel(), integers))
            psnr[index] = -20 * np.log10(errors / (peak or np.ptp(items[index]) or 1))
    return constant(psnr.reshape(batch + wanted.shape), x)
