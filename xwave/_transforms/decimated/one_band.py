"""One band of a 1-D transform, down or up."""

import sys
from typing import Any

from ..._backends import Array, along, as_float, entry, zeros
from ..._checks import MAX_LEVEL, choice, integer, output_fits, whole
from ..._operations.filtering import Filtering
from ..._operations.plans import Pass
from ..._wavelets.discrete import WaveletLike
from ..._wavelets.refinement import MAX_POINTS
from ..arguments import Mode, describe, matched
from .plans import analysis_plan


@entry
def downcoef(part: str, data: Any, wavelet: WaveletLike, mode: Mode = "symmetric", level: int = 1) -> Array:
    """Return only the approximation ("a") or the detail ("d") at `level`, along the last axis.

    Examples
    --------
    >>> xwave.downcoef("a", [1, 2, 3, 4], "haar", level=2)
    array([5.])
    """
    choice("part", part, ("a", "d"))
    x = as_float(data)
    work = matched(describe(x.ndim, wavelet, mode, -1), x)
    bands = Filtering(analysis_plan(tuple(x.shape), work, integer("level", whole(level), 1, MAX_LEVEL)), False)(x)
    return bands[0 if part == "a" else -1]


@entry
def upcoef(part: str, coeffs: Any, wavelet: WaveletLike, level: int = 1, take: int = 0) -> Array:
    """Return all that one band, "a" or "d", adds to a signal `level` levels up, along the last axis.

    Nothing is cut at the edges, unless `take` asks for that many samples from the middle. Such cropped
    parts of all the bands do not add up to the signal, since the crop ignores the mode and the filters' delay. The
    parts from `mra` do.

    Examples
    --------
    >>> xwave.upcoef("d", [2], "haar", level=2)
    array([ 1.,  1., -1., -1.])
    """
    choice("part", part, ("a", "d"))
    y, level = as_float(coeffs, "coeffs"), integer("level", whole(level), 1, MAX_LEVEL)
    (axis,) = matched(describe(y.ndim, wavelet, "zero", -1), y)
    take = integer("take", whole(take), -sys.maxsize)
    n = integer("the length of coeffs", y.shape[-1], 1)
    output_fits(f"level={level}", [(n + axis.taps) << level], 16 * MAX_POINTS)
    for j in range(level):
        n = 2 * n + axis.taps - 2
        bands = [zeros(y.shape, y), y] if part == "d" and j == 0 else [y, zeros(y.shape, y)]
        (y,) = Filtering(((Pass(axis.position, axis.bank.rec_lo, axis.bank.rec_hi, "zero", 0, n),),), True)(*bands)
    return y[along(axis.position, (n - take) // 2, (n + take) // 2)] if 0 < take < n else y
