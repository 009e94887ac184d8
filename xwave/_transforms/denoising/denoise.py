"""Denoising by soft thresholds on the details."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ... import _engines
from ..._backends import Array, as_float, as_real, beside, entry, kind, namespace
from ..._checks import choice
from ..._engines import Plan
from ..._engines.dask import map_whole_axes
from ..._engines.shrinkage import bayes_shrink, shrink
from ..._filters.bank import is_complex_bank
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Axis, axis_length, by_level, depth, describe, matched, on_host, useful_depth
from .noise import approximation_gain, band_gains, estimate
from .rules import RULES
from .settings import Settings


def _shrunk(x: Array, sigma: Array | None, plan: Plan, inside: tuple[Any, ...], settings: Settings) -> list[Array]:
    """Analyse `x` and threshold its details, judging each band by its part `inside`. Return synthesis's inputs."""
    work, rule = settings.work, RULES[settings.method]
    axes, count = tuple(sorted(axis.position for axis in work)), 2 ** len(work) - 1
    samples, gains = math.prod(int(x[inside].shape[i]) for i in axes), band_gains(work, len(plan))
    # An estimate of the noise needs the approximation of its level. The other levels can run as one.
    apart = len(plan) if settings.per_level else int(sigma is None)
    details: list[Array] = []
    noises: list[Array] = []
    for j, level in enumerate(plan[:apart]):
        x, *bands = _engines.run([x], (level,), False)
        details += bands
        judged, spacing = [band[inside] for band in (x, *bands)], 2 << j if settings.shift_invariant else 1
        if settings.per_level:
            noises += [estimate(judged, 1 + i, work, spacing) for i in range(count)]
        else:
            sigma = estimate(judged, count, work, spacing) / gains[0][-1]
    x, *bands = _engines.run([x], plan[apart:], False)
    details += bands
    noises = noises or [sigma * gain for level in gains for gain in level]
    zero, plain = beside(0.0, x), settings.method == "bayes" and not settings.shift_invariant
    for i, (band, noise) in enumerate(zip(details, noises, strict=True)):
        fused = bayes_shrink(band, noise, axes) if plain else None
        details[i] = (
            shrink(band, "soft", rule(band[inside], noise, axes, samples), zero, True) if fused is None else fused
        )
    return [x, *(band for level in by_level([x, *details], count) for band in level)]


def _denoise_last_axes(x: Array, sigma: Array | None, settings: Settings) -> Array:
    x, inside = settings.with_margins(x)
    forward, inverse = settings.plans(tuple(x.shape))
    return _engines.run(_shrunk(x, sigma, forward, inside, settings), inverse, True)[0][inside]


def _across_chunks(x: Array, sigma: Array | None, settings: Settings) -> Array:
    from .chunked import denoise_chunks

    padded, inside = settings.with_margins(x)
    box = tuple(part.indices(n)[:2] for part, n in zip(inside, padded.shape, strict=True))
    return denoise_chunks(padded, sigma, settings.plans(padded.shape), box, settings)[inside].rechunk(x.chunks)


@np.errstate(all="ignore")
def _denoise(x: Array, sigma: Array | None = None, *, settings: Settings) -> Array:
    """Denoise with each item's axes moved last, where its statistics are cheap."""
    xp, positions = namespace(x), [axis.position for axis in settings.work]
    if settings.level == 0 or 0 in x.shape:
        return xp.astype(x, x.dtype, copy=True)
    order = (*(i for i in range(x.ndim) if i not in positions), *sorted(positions))
    work = matched(tuple(axis._replace(position=order.index(axis.position)) for axis in settings.work), x)
    sigma = None if sigma is None else xp.permute_dims(sigma, order)
    y = _denoise_last_axes(xp.permute_dims(x, order), sigma, settings._replace(work=work))
    y = xp.permute_dims(y, tuple(map(order.index, range(x.ndim))))
    return np.ascontiguousarray(y) if xp is np else y


def _worth_transforming(shape: Sequence[int], work: tuple[Axis, ...], chosen: bool) -> tuple[Axis, ...]:
    """Leave out axes of one sample and, unless the user has `chosen` them, those shorter than their filters."""
    long = tuple(axis for axis in work if axis_length(shape, axis.position) >= (2 if chosen else axis.taps))
    return long or tuple(axis for axis in work if shape[axis.position] > 1) or work


def _default_level(shape: Sequence[int], work: Sequence[Axis], cautious: bool) -> int:
    """Go down to 8 to 15 samples on the longest axis. A `cautious` method would harm the coarse levels."""
    halvings = [axis_length(shape, axis.position).bit_length() - 1 for axis in work]
    deep = min(max(halvings) - 3, min(halvings))
    shallow = min(useful_depth(axis_length(shape, axis.position), axis.taps) for axis in work) - 3
    return max(shallow if cautious else deep, 1)


def _not_negative(sigma: Array) -> Array:
    if kind(sigma) == "numpy" and not np.all(np.isfinite(sigma) & (sigma >= 0)):
        raise ValueError(f"sigma must be finite and not negative, not {sigma}")
    return sigma


def _checked_sigma(sigma: Any, x: Array, item_axes: Sequence[int]) -> Array:
    """Return `sigma` beside `x` and with as many dimensions."""
    given = as_real(sigma, "sigma")
    given = given.map_blocks(_not_negative, meta=given._meta) if kind(given) == "dask" else _not_negative(given)
    given, per_item = beside(given, x, "sigma"), tuple(1 if i in item_axes else n for i, n in enumerate(x.shape))
    batch = tuple(n for i, n in enumerate(x.shape) if i not in item_axes)
    if tuple(given.shape) not in ((), (1,) * x.ndim, batch, per_item):
        raise ValueError(f"sigma must be one number or have the batch's shape {batch}, not {tuple(given.shape)}")
    return namespace(x).reshape(given, (1,) * x.ndim if math.prod(given.shape) == 1 else per_item)


def checked_options(
    x: Array,
    wavelet: WaveletLike,
    method: str,
    sigma: Any,
    level: int | None,
    axes: Axes,
    per_level: bool,
    shift_invariant: bool | None,
) -> tuple[Settings, Array | None]:
    """Return the arguments of `denoise` as settings, and `sigma` beside `x`."""
    choice("method", method, RULES)
    if per_level and sigma is not None:
        raise ValueError("per_level=True estimates the noise in each band, so it takes no sigma; give one of the two")
    named = describe(x.ndim, wavelet, "symmetric", axes)
    if any(is_complex_bank(axis.bank) for axis in named):
        raise TypeError("denoise needs real taps; with a complex FilterBank, use wavedecn and threshold")
    work = _worth_transforming(x.shape, named, axes is not None)
    cautious = method == "visu" or per_level
    level = _default_level(x.shape, work, cautious) if level is None else depth(level, x.shape, work)
    if shift_invariant is None:
        shift_invariant = level > 0 and on_host(work) and approximation_gain(work, level) > 2
    if sigma is not None:
        sigma = _checked_sigma(sigma, x, [axis.position for axis in (work if axes is None else named)])
    return Settings(work, level, method, per_level, shift_invariant), sigma


@entry
def denoise(
    x: Any,
    wavelet: WaveletLike = "sym8",
    *,
    method: str = "bayes",
    sigma: Any = None,
    level: int | None = None,
    axes: Axes = None,
    per_level: bool = False,
    shift_invariant: bool | None = None,
) -> Array:
    """Remove Gaussian noise by shrinking the wavelet details of `x`. The result has the shape of `x`.

    Parameters
    ----------
    method : {"bayes", "sure", "visu"}
        BayesShrink and SureShrink pick a threshold for each band: the first suits photographs and other dense
        data, the second sparse signals. VisuShrink uses σ√(2 ln n) for all, and leaves no noise but blurs.
    sigma : float or array, optional
        The standard deviation of white noise: one value, or one for each item of the batch. By default it is
        estimated for each item from its finest details, leaving out flat regions.
    level : int, optional
        The default is ⌊log₂ n⌋ − 3 for the longest axis, as far as the shortest can be halved. With "visu" or
        `per_level`, which can remove coarse signal, it is three less than `dwtn_max_level`. Either is at least 1.
    axes : sequence of int, optional
        The axes of one item; the others are a batch. The default is all but those shorter than the filters, such
        as colour channels.
    per_level : bool
        Estimate the noise in each band of each level, for noise that is coloured or was resampled. Whatever fills
        most of a band, such as a steady tone, then counts as noise.
    shift_invariant : bool, optional
        Threshold the undecimated transform, which averages the result over all shifts. It rings less, and needs
        an array as large as `x` for each band. The default is False, unless the wavelet is so far from orthogonal,
        as "rbio3.1" is, that its decimated approximation would bring back twice the noise that it should.

    Notes
    -----
    Each band is judged by the gain that its filters have for noise, which is not 1 for a biorthogonal wavelet.
    The thresholds depend on a whole item, so a NaN can spoil all of it.
    A Dask array may be chunked along any axis. It is then computed twice, once for the thresholds.

    Examples
    --------
    >>> clean = np.sin(np.linspace(0, 9, 2048))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.2, (4, 2048))
    >>> bool(np.std(xwave.denoise(noisy, axes=-1) - clean) < 0.06)
    True
    """
    x = as_float(x, "x")
    settings, sigma = checked_options(x, wavelet, method, sigma, level, axes, per_level, shift_invariant)
    positions, others = [axis.position for axis in settings.work], [] if sigma is None else [sigma]
    if kind(x) == "dask" and any(x.numblocks[axis] > 1 for axis in positions):
        return _across_chunks(x, sigma, settings) if settings.level and x.size else x
    return map_whole_axes(partial(_denoise, settings=settings), x, positions, *others)
