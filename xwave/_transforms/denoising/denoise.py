"""Denoising by soft thresholds on the details."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array, as_float, as_real, beside, entry, kind, namespace
from ..._checks import choice, is_empty
from ..._filters.bank import is_complex_bank
from ..._operations import resized
from ..._operations.denoising import METHODS, Denoising
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Axis, axis_length, depth, describe, detail_count, matched, on_host, useful_depth
from ..decimated.plans import analysis_plan, inverse_plan
from ..undecimated.core import undecimated_plan
from .noise import approximation_gain, band_gains, flat_tolerance


def _operation(
    x: Array, work: tuple[Axis, ...], level: int, method: str, per_level: bool, undecimated: bool
) -> Denoising:
    margins, axes = tuple(2 * axis.taps * undecimated for axis in work), [axis.position for axis in work]
    shape = resized(x.shape, axes, [int(x.shape[axis]) + 2 * m for axis, m in zip(axes, margins, strict=True)])
    if undecimated:
        forward, inverse = (undecimated_plan(shape, work, range(level), False, way) for way in (False, True))
    else:
        forward, inverse = analysis_plan(shape, work, level), inverse_plan(shape, work, level)
    tolerances = tuple(flat_tolerance(work, 1 + band, x) for band in range(detail_count(len(work))))
    gains = tuple(gain for each in band_gains(work, level) for gain in each)
    return Denoising(forward, inverse, margins, method, per_level, gains, tolerances)


def _worth_transforming(shape: Sequence[int], work: tuple[Axis, ...], chosen: bool) -> tuple[Axis, ...]:
    """Leave out axes of one sample and, unless the user has `chosen` them, those shorter than their filters."""
    long = tuple(axis for axis in work if axis_length(shape, axis.position) >= (2 if chosen else axis.taps))
    return long or tuple(axis for axis in work if shape[axis.position] > 1) or work


def _default_level(shape: Sequence[int], work: Sequence[Axis], cautious: bool) -> int:
    """Go down to 8 to 15 samples on the longest axis. A `cautious` method would harm the coarse levels."""
    halvings = [axis_length(shape, axis.position).bit_length() - 1 for axis in work]
    deep = min(max(halvings) - 3, min(halvings))
    shallow = min(useful_depth(axis_length(shape, axis.position), axis.taps) for axis in work) - 3
    enough = min(deep, 3 if len(work) == 1 else 2)  # fewer would leave half of the noise in the approximation
    return max(max(shallow, enough) if cautious else deep, 1)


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
) -> tuple[Denoising | None, list[Array]]:
    """Return the operation of `denoise`, or None if there is nothing to do, and its inputs after `x`."""
    choice("method", method, METHODS)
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
    if level == 0 or is_empty(x.shape):
        return None, []
    op = _operation(x, matched(work, x), level, method, bool(per_level), bool(shift_invariant))
    return op, [] if sigma is None else [sigma]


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
        estimated for each item from its finest details, leaving out flat regions. For complex noise n it is
        √E|n|², which is √2 times the deviation of each part.
    level : int, optional
        The default is ⌊log₂ n⌋ − 3 for the longest axis, as far as the shortest can be halved. With "visu" or
        `per_level`, which can remove coarse signal, it is three less than `dwtn_max_level`; but as far as the first
        rule allows, at least 3 along one axis and 2 along several. Either is at least 1.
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
    op, others = checked_options(x, wavelet, method, sigma, level, axes, per_level, shift_invariant)
    return op(x, *others)[0] if op else namespace(x).astype(x, x.dtype, copy=True)
