"""Denoising of whole items, from other operations."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._backends import Array, is_complex, namespace
from ..._operations import from_end
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising
from ..._operations.filtering import Filtering
from ..._operations.plans import on_axes, other_order
from ..._operations.shrinkage import BayesShrink
from ..._signals.extension import mirrored
from .rules import RULES
from .shrinkage import soft


def _analysed(
    op: Denoising, x: Array, sigma: Array | None, inside: tuple[slice, ...]
) -> tuple[list[Array], list[Array]]:
    """Return the bands, and the deviation of the noise in each detail."""

    def noise(level: int, band: int, bands: Sequence[Array]) -> Array:
        (median,) = op.median_size(level, band, x.ndim)(bands[band][inside], bands[0][inside])
        return median / MEDIAN_MAGNITUDE[is_complex(x)]

    # An estimate of the noise needs the approximation of its level. The other levels can run as one.
    apart = len(op.forward) if op.per_level else int(sigma is None)
    details, noises = list[Array](), list[Array]()
    for j, level in enumerate(op.forward[:apart]):
        bands = Filtering((level,), False)(x)
        x, details = bands[0], [*details, *bands[1:]]
        if op.per_level:
            noises += [noise(j, 1 + i, bands) for i in range(op.details)]
        else:
            sigma = noise(j, op.details, bands) / op.gains[op.details - 1]
    x, *others = Filtering(op.forward[apart:], False)(x)
    return [x, *details, *others], noises or [sigma * gain for gain in op.gains]


def along_last_axes(
    op: Denoising, x: Array, sigma: Array | None = None, *, out: Sequence[Array] | None = None
) -> Array:
    """`out` is for an operation without margins."""
    axes, inside = tuple(from_end(axis, x.ndim) for axis in op.item_axes()), op.inside(tuple(x.shape))
    samples = math.prod(int(x.shape[axis]) for axis in axes)
    bands, noises = _analysed(op, mirrored(x, op.margins_by_axis()), sigma, inside)
    for i, noise in enumerate(noises, 1):
        band = bands[i]
        spare = band if isinstance(band, np.ndarray) else None
        if op.method == "bayes" and op.is_decimated:
            (bands[i],) = BayesShrink(axes)(band, noise, out=None if spare is None else [spare])
        else:
            bands[i] = soft(band, RULES[op.method](band[inside], noise, axes, samples), spare)
    (y,) = Filtering(op.inverse, True)(*other_order(bands, op.forward), out=out)
    return y if op.is_decimated else y[inside]


def denoising(op: Denoising, x: Array, sigma: Array | None = None) -> list[Array]:
    """Each item's axes move last, where its statistics are cheap."""
    xp, axes = namespace(x), op.item_axes()
    order = (*(i for i in range(x.ndim) if i not in axes), *axes)
    op = replace(op, forward=on_axes(op.forward, order.index), inverse=on_axes(op.inverse, order.index))
    y = along_last_axes(op, *(xp.permute_dims(each, order) for each in (x, sigma) if each is not None))
    y = xp.permute_dims(y, tuple(map(order.index, range(x.ndim))))
    return [np.ascontiguousarray(y) if xp is np else y]
