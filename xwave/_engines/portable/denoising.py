"""Denoising of whole items, from other operations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from ..._backends import Array, is_complex, namespace
from ..._operations import from_end
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising, NoiseLevel
from ..._operations.filtering import Filtering
from ..._operations.plans import on_axes
from ..._operations.shrinkage import BayesShrink
from ..._signals.extension import mirrored
from .irregular import gaps_of, level_of_patches, plugged
from .rules import RULES
from .shrinkage import soft


def _level(op: Denoising, j: int, x: Array) -> list[Array]:
    return list(Filtering(op.forward[j : j + 1], False)(x))


class _Noise:
    """The deviation of the noise in each detail. To estimate it, this must see the `finest` bands of `x`."""

    def __init__(self, op: Denoising, x: Array, sigma: Array | None, finest: Sequence[Array]) -> None:
        self._op, self._inside, self._sigma, self._patches = op, op.inside(tuple(x.shape)), sigma, None
        if sigma is None:
            self._sigma = self._measured(0, op.details, finest) / op.gains[op.details - 1]
            bands = finest[-1][self._inside], finest[0][self._inside]
            self._patches = level_of_patches(x, op.median_size(0, op.details, x.ndim), *bands, self._sigma)

    def _measured(self, j: int, band: int, bands: Sequence[Array]) -> Array:
        (median,) = self._op.median_size(j, band, bands[0].ndim)(bands[band][self._inside], bands[0][self._inside])
        return median / MEDIAN_MAGNITUDE[is_complex(bands[0])]

    def of(self, j: int, band: int, bands: Sequence[Array]) -> Array:
        """Only with `per_level` must the `bands` of level j have their approximation."""
        gain = self._op.gains[j * self._op.details + band - 1]
        noise = self._measured(j, band, bands) if self._op.per_level else self._sigma * gain
        return noise if self._patches is None else namespace(noise).maximum(noise, self._patches * gain)


def _shrink(op: Denoising, j: int, bands: list[Array], noise: _Noise, shape: tuple[int, ...]) -> None:
    """Replace the details of level j, for data of `shape`."""
    axes = tuple(from_end(axis, len(shape)) for axis in op.item_axes())
    for i in range(1, len(bands)):
        band, sigma = bands[i], noise.of(j, i, bands)
        spare = band if isinstance(band, np.ndarray) else None
        if op.method == "bayes" and op.is_decimated:
            (bands[i],) = BayesShrink(axes)(band, sigma, out=None if spare is None else [spare])
        else:
            samples = math.prod(int(shape[axis]) for axis in axes)
            bands[i] = soft(band, RULES[op.method](band[op.inside(shape)], sigma, axes, samples), spare)


def _all_levels(op: Denoising, x: Array, sigma: Array | None, out: Sequence[Array] | None) -> Array:
    """The result has the margins."""
    # An estimate of the noise needs the approximation of its level. The other levels can run as one.
    apart, levels = len(op.forward) if op.per_level else int(sigma is None), list[list[Array]]()
    low = mirrored(x, op.margins_by_axis())
    for j in range(apart):
        levels.append(_level(op, j, low))
        low = levels[-1][0]
    low, *others = Filtering(op.forward[apart:], False)(low)
    levels += [[None, *others[i : i + op.details]] for i in range(0, len(others), op.details)]
    noise = _Noise(op, x, sigma, levels[0])
    for j, bands in enumerate(levels):
        _shrink(op, j, bands, noise, tuple(x.shape))
        bands[0] = None
    return Filtering(op.inverse, True)(low, *(y for bands in reversed(levels) for y in bands[1:]), out=out)[0]


def _level_by_level(op: Denoising, x: Array, sigma: Array | None) -> Array:
    """Only the approximations are kept on the way down, and the details of one level at a time are made from them."""
    signals = [mirrored(x, op.margins_by_axis())]
    noise, y = _Noise(op, x, sigma, _level(op, 0, signals[0]) if sigma is None else ()), None
    for level in op.forward[:-1]:
        signals.append(reduce(lambda low, p: Filtering(((p,),), False)(low)[0], level, signals[-1]))
    for j, inverse in zip(reversed(range(len(signals))), op.inverse, strict=True):
        bands = _level(op, j, signals.pop())
        _shrink(op, j, bands, noise, tuple(x.shape))
        bands[0] = bands[0] if y is None else y
        (y,) = Filtering((inverse,), True)(*bands)
        del bands
    return y


def along_last_axes(
    op: Denoising, x: Array, sigma: Array | None = None, *, out: Sequence[Array] | None = None
) -> Array:
    """The result may or may not be in `out`."""
    axes = tuple(from_end(axis, x.ndim) for axis in op.item_axes())
    whole = x if (bad := gaps_of(x, axes)) is None else plugged(x, bad, axes)
    if op.is_decimated:
        y = _all_levels(op, whole, sigma, out)
    else:  # along one axis, the details of all levels take no more room than the approximations
        y = _all_levels(op, whole, sigma, None) if op.details == 1 else _level_by_level(op, whole, sigma)
        y = y[op.inside(tuple(x.shape))]
    return y if bad is None else namespace(x).where(bad, x, y)


def _level_of_last_axes(op: Denoising, x: Array) -> Array:
    axes = tuple(from_end(axis, x.ndim) for axis in op.item_axes())
    x = x if (bad := gaps_of(x, axes)) is None else plugged(x, bad, axes)
    return _Noise(op, x, None, _level(op, 0, x)).of(0, op.details, ()) / op.gains[-1]


def with_items_last(function: Callable[..., Sequence[Array]], op: Denoising, *arrays: Array) -> list[Array]:
    """There their statistics are cheap."""
    xp, axes, ndim = namespace(arrays[0]), op.item_axes(), arrays[0].ndim
    order = (*(i for i in range(ndim) if i not in axes), *axes)
    op = replace(op, forward=on_axes(op.forward, order.index), inverse=on_axes(op.inverse, order.index))
    results = function(op, *(xp.permute_dims(each, order) for each in arrays))
    results = [xp.permute_dims(y, tuple(map(order.index, range(ndim)))) for y in results]
    return [np.ascontiguousarray(y) if xp is np else y for y in results]


def denoising(op: Denoising, *inputs: Array) -> list[Array]:
    return with_items_last(lambda *given: [along_last_axes(*given)], op, *inputs)


def noise_level(op: NoiseLevel, x: Array) -> list[Array]:
    return with_items_last(lambda *given: [_level_of_last_axes(*given)], op.of, x)
