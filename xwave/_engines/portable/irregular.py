"""Denoising of data that has gaps, or noise in only some places. The axes count from the end.

Both need the noise level from a short filter, since few windows of a long one lie wholly in the noise. That level is
rounded to steps of 2%, so it has no gradient.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array, along, beside, constant, has_values, is_complex, namespace, promoted, real_dtype, zeros
from ..._backends.arrays import is_on_cpu
from ..._operations import resized
from ..._operations.denoising import MEDIAN_MAGNITUDE
from ..._operations.shrinkage import MeanSquare, MedianSize
from ..._signals.filling import filled
from .. import dispatch
from .shrinkage import as_unit, count_uneven

_DB2 = tuple((a + b * 3**0.5) / 32**0.5 for a, b in ((1, -1), (-3, 1), (3, 1), (-1, -1)))
_HAAR = (0.5**0.5, -(0.5**0.5))
_NOISE_LENGTH, _FEWEST_DETAILS, _STEPS_IN_AN_OCTAVE = 4099, 16, 32
PATCHY, CLEARLY_MORE = 0.9, 1.25  # the share of details that are not flat; the ratio of two noise levels


def is_examined(x: Array) -> bool:
    """A GPU would have to wait for the answer, or else do the work for gaps and patches every time."""
    return is_on_cpu(x) or dispatch.forced_engine() == "portable"


def _never(condition: Array) -> bool:
    return is_on_cpu(condition) and has_values(condition) and not namespace(condition).any(condition)


def gaps_of(x: Array, axes: tuple[int, ...]) -> Array | None:
    """Return where `x` is not finite; None if it is known to be, or is not examined."""
    xp = namespace(x)
    if not is_examined(x):
        return None
    if xp is np and np.isfinite(MeanSquare(axes)(x, np.ones((1,) * x.ndim, real_dtype(x)))[0]).all():
        return None  # that is quicker, and only an overflow misleads it
    return None if _never(bad := ~xp.isfinite(x)) else bad


def short_details(x: Array, axes: Sequence[int], taps: Sequence[float] = _DB2) -> tuple[MedianSize, Array, Array]:
    """Return the median of the details that lie wholly inside `x`, and its inputs. Short axes are not filtered."""
    xp, long = namespace(x), [x.shape[axis] >= 8 for axis in axes]
    bound = xp.abs(x) if any(long) else xp.full_like(xp.abs(x), np.inf)
    for axis in (axis % x.ndim for axis, is_long in zip(axes, long, strict=True) if is_long):
        windows = [along(axis, j, x.shape[axis] - len(taps) + 1 + j, 2) for j in range(len(taps))]
        x, bound = (
            sum(f(tap) * y[at] for tap, at in zip(taps, windows, strict=True)) for y, f in ((x, float), (bound, abs))
        )
    op = MedianSize(tuple(axes), 4 * float(xp.finfo(bound.dtype).eps), tuple(2 * n for n in long), (-1,) * len(axes))
    return op, x, promoted(bound, x)


def rounded_level(median: Array, of_complex: bool) -> Array:
    xp = namespace(median)
    steps = xp.round(xp.log2(as_unit(median) / MEDIAN_MAGNITUDE[of_complex]) * _STEPS_IN_AN_OCTAVE)
    return xp.where(median > 0, 2 ** (steps / _STEPS_IN_AN_OCTAVE), xp.zeros_like(median))


def is_patchy(surrounded: Array, uneven: Array, count: int) -> Array:
    """Tell where some of `count` details are flat, and so many of the others lie near those that their median suffers.

    Beside a stretch of silence it does not, and a short filter would only mistake more of the signal for noise.
    """
    return (uneven < PATCHY * count) & (surrounded < 0.95 * uneven)


def level_of_patches(x: Array, op: MedianSize, detail: Array, approximation: Array, sigma: Array) -> Array | None:
    """Return the noise level of each item where `sigma`, from these bands, has missed it; 0 for the others."""
    xp = namespace(x)
    if not is_examined(x):
        return None
    count = math.prod(detail.shape[axis] for axis in op.axes)
    step = max(round((count / 64) ** (1 / len(op.axes))), 1) | 1
    few = tuple(slice(None, None, step if axis - x.ndim in op.axes else 1) for axis in range(x.ndim))
    if _never(xp.abs(detail[few]) <= op.tolerance * xp.abs(approximation[few])):  # a sample settles most cases
        return None
    if _never(patchy := is_patchy(*count_uneven(op, detail, approximation), count)):
        return None
    median, *bands = short_details(x, op.axes)
    level = rounded_level(median(*bands)[0], is_complex(x))
    return xp.where(patchy & (level > CLEARLY_MORE * sigma), level, xp.zeros_like(level))


def _level_between_gaps(x: Array, bad: Array, axes: tuple[int, ...]) -> Array:
    xp, real, level = namespace(x), real_dtype(x), beside(0.0, x)
    x, marks = xp.where(bad, zeros((), x), x), xp.astype(bad, real)
    for some, taps in ((axes[-1:], _HAAR), (axes, _HAAR), (axes, _DB2))[len(axes) == 1 :]:  # the last that fits often
        (op, detail, bound), whole = short_details(x, some, taps), short_details(marks, some, taps)[2] == 0
        detail = xp.where(whole, detail, zeros((), x))
        masks = whole, xp.abs(detail) > op.tolerance * xp.abs(bound)
        count, uneven = (xp.sum(xp.astype(mask, real), axis=axes, keepdims=True) for mask in masks)
        (median,) = MedianSize(axes, op.tolerance, (0,) * len(axes), (-1,) * len(axes))(detail, bound)
        median = xp.where(4 * uneven > count, median, xp.zeros_like(median))  # else they are clean edges
        level = xp.where(count >= _FEWEST_DETAILS, median, level)
    return rounded_level(level, is_complex(x))


def _fixed_noise(x: Array, axes: Sequence[int]) -> Array:
    """Return the same white noise for each item, from tables no longer than its axes."""
    xp, rng = namespace(x), np.random.Generator(np.random.PCG64(26))
    table = constant(np.tile(rng.standard_normal(_NOISE_LENGTH), len(axes)), x)
    shapes = (resized([1] * x.ndim, [axis], [int(x.shape[axis])]) for axis in axes)
    index: Array = sum(constant(rng.integers(_NOISE_LENGTH, size=shape, dtype=np.int32), x) for shape in shapes)
    return xp.reshape(xp.take(table, xp.reshape(index, (-1,)), axis=0), index.shape)


def plugged(x: Array, bad: Array, axes: tuple[int, ...]) -> Array:
    """Fill the gaps smoothly, and with as much noise as the rest has, so that no estimate needs to know of them."""
    smooth = filled(x, bad, [axis % x.ndim for axis in axes])
    noise = promoted(_level_between_gaps(x, bad, axes) * _fixed_noise(x, axes), x)
    return namespace(x).where(bad, smooth + noise, x)
