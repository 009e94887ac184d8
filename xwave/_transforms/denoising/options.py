"""The options of `denoise`, and the operations that those stand for."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Array, as_real, beside, copied, kind, namespace, real_dtype
from ..._checks import choice, integer, is_empty
from ..._filters.bank import is_complex_bank
from ..._operations import resized
from ..._operations.denoising import METHODS, Denoising, NoiseLevel
from ..._operations.wiener import Wiener
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Axis, axis_length, depth, describe, detail_count, matched, on_host, useful_depth
from ..decimated.plans import analysis_plan, cached_plan, inverse_plan
from ..undecimated.core import undecimated_plan
from . import wiener
from .noise import approximation_gain, band_gains, flat_tolerance, median_share

_DEEPEST_WIENER = 12
_HARMLESS = 0.95  # of the true σ; "wiener" raises an estimate that short axes would bring lower
_MOST_GROWTH, _SMALL = 2, 2**17  # of an item by its margins, unless it then has at most so many samples


def _margins(shape: Sequence[int], work: Sequence[Axis], level: int) -> tuple[int, ...]:
    """The filters' reach, or half of the length on each side, is as good as mirroring for ever.

    Large images and volumes get less, since that would take 2^axes times their memory.
    """
    lengths = [axis_length(shape, axis.position) for axis in work]
    growth = max(_MOST_GROWTH, _SMALL / math.prod(lengths)) ** (1 / len(work))
    share = min(growth - 1, 1) / 2
    return tuple(
        min(math.ceil(share * n), (axis.taps - 1) * (2**level - 1)) for n, axis in zip(lengths, work, strict=True)
    )


@cached_plan
def _made(given: tuple[int, ...], work: tuple[Axis, ...], eps: float, level: int, *options: Any) -> Denoising:
    (method, per_level, undecimated), axes = options, [axis.position for axis in work]
    margins = _margins(given, work, level) if undecimated else (0,) * len(work)
    shape = resized(given, axes, [int(given[axis]) + 2 * m for axis, m in zip(axes, margins, strict=True)])
    if undecimated:
        forward, inverse = (undecimated_plan(shape, work, range(level), False, way) for way in (False, True))
    else:
        forward, inverse = analysis_plan(shape, work, level), inverse_plan(shape, work, level)
    tolerances = tuple(flat_tolerance(work, 1 + band, eps) for band in range(detail_count(len(work))))
    gains = tuple(gain for each in band_gains(work, level) for gain in each)
    return Denoising(forward, inverse, margins, method, per_level, gains, tolerances)


def _operation(
    x: Array, work: tuple[Axis, ...], level: int, method: str, per_level: bool, undecimated: bool
) -> Denoising:
    eps = float(namespace(x).finfo(real_dtype(x)).eps)
    return _made(tuple(x.shape), work, eps, level, method, per_level, undecimated)


def worth_transforming(shape: Sequence[int], work: tuple[Axis, ...], chosen: bool) -> tuple[Axis, ...]:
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


def checked_sigma(sigma: Any, x: Array, item_axes: Sequence[int]) -> Array:
    """Return `sigma` beside `x` and with as many dimensions."""
    given = as_real(sigma, "sigma")
    given = given.map_blocks(_not_negative, meta=given._meta) if kind(given) == "dask" else _not_negative(given)
    given, per_item = beside(given, x, "sigma"), tuple(1 if i in item_axes else n for i, n in enumerate(x.shape))
    batch = tuple(n for i, n in enumerate(x.shape) if i not in item_axes)
    if tuple(given.shape) not in ((), (1,) * x.ndim, batch, per_item):
        raise ValueError(f"sigma must be one number or have the batch's shape {batch}, not {tuple(given.shape)}")
    return namespace(x).reshape(given, (1,) * x.ndim if math.prod(given.shape) == 1 else per_item)


def described(x: Array, wavelet: WaveletLike, axes: Axes) -> tuple[tuple[Axis, ...], list[int]]:
    """Return the axes to transform, and all axes of an item."""
    named = describe(x.ndim, wavelet, "symmetric", axes)
    if any(is_complex_bank(axis.bank) for axis in named):
        raise TypeError("denoise needs real taps; with a complex FilterBank, use wavedecn and threshold")
    work = worth_transforming(x.shape, named, axes is not None)
    return work, [axis.position for axis in (work if axes is None else named)]


def noise_level(x: Array, work: tuple[Axis, ...]) -> Array:
    return NoiseLevel(_operation(x, matched(work, x), 1, "wiener", False, False))(x)[0]


class Options(NamedTuple):
    wavelet: WaveletLike
    method: str
    level: int | None
    per_level: bool
    shift_invariant: bool | None

    def check(self, sigma: Any, noise: str) -> None:
        choice("method", self.method, METHODS), choice("noise", noise, ("gaussian", "poisson"))
        if self.per_level and sigma is not None:
            raise ValueError(
                "per_level=True estimates the noise in each band, so it takes no sigma; give one of the two"
            )
        if noise == "poisson" and (self.per_level or sigma is not None):
            raise ValueError("with noise='poisson' the counts give the noise, so sigma and per_level do not apply")
        if self.method != "wiener":
            return
        name = self.wavelet if isinstance(self.wavelet, str) else getattr(self.wavelet, "name", None)
        given = {
            "wavelet": name != "sym8",
            "per_level": self.per_level,
            "shift_invariant": self.shift_invariant is not None,
        }
        if wrong := [option for option, is_given in given.items() if is_given]:
            raise ValueError(
                f"{wrong[0]} does not apply to method='wiener', which has its own filters, is nearly shift-invariant, "
                "and is for white noise; leave it out, or choose another method"
            )

    def prepared(self, x: Array, work: tuple[Axis, ...]) -> Denoising | Wiener | None:
        """Return None if there is nothing to do."""
        level, undecimated = self.level, self.shift_invariant
        if self.method == "wiener":
            level = None if level is None else integer("level", level, 0, _DEEPEST_WIENER)
            axes = [axis.position for axis in work if axis_length(x.shape, axis.position) > 1]
            return wiener.operation(x.shape, axes, level) if axes and level != 0 and not is_empty(x.shape) else None
        cautious = self.method == "visu" or self.per_level
        level = _default_level(x.shape, work, cautious) if level is None else depth(level, x.shape, work)
        if undecimated is None:
            undecimated = level > 0 and on_host(work) and approximation_gain(work, level) > 2
        if level == 0 or is_empty(x.shape):
            return None
        return _operation(x, matched(work, x), level, self.method, bool(self.per_level), bool(undecimated))

    def run(self, x: Array, sigma: Array | None, work: tuple[Axis, ...]) -> Array:
        if not (op := self.prepared(x, work)):
            return copied(x)
        if sigma is None and self.method == "wiener":
            share = median_share(work[0].bank.dec_hi, tuple(axis_length(x.shape, axis.position) for axis in work))
            sigma = noise_level(x, work) * max(_HARMLESS / share, 1)
        return op(x, *([] if sigma is None else [sigma]))[0]


def checked_options(x: Array, options: Options, sigma: Any) -> tuple[Denoising | Wiener | None, list[Array]]:
    """Return the operation for one long signal, and its inputs after `x`."""
    options.check(sigma, "gaussian")
    work, item = described(x, options.wavelet, None)
    return options.prepared(x, work), [] if sigma is None else [checked_sigma(sigma, x, item)]
