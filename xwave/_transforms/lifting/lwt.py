"""The lifting transform and its inverse, in the layout of `wavedecn`."""

import math
from collections.abc import Sequence
from typing import Any

from ..._backends import Array, as_array, as_float, common, entry, zeros
from ..._backends.tracing import refuse_gradient
from ..._checks import MAX_LEVEL, axis_indices, shape_tuple, warn
from ..._checks import integer as whole_number
from ..._filters.lifting import factored, largest_gain
from ..._kept import kept
from ..._operations import from_end
from ..._operations.lifting import FRACTION_BITS, Lifting, Scheme
from ..._wavelets.discrete import Wavelet, WaveletLike, as_bank
from ..arguments import Axes, Shape, axis_length, coefficient_list, depth, describe, detail_count, one_per_axis
from ..decimated.plans import Dims
from ..decimated.wavedec import as_dict, flatten_levels
from .integers import common_integers, widened


@kept
def _named_scheme(name: str) -> Scheme:
    return _scheme(Wavelet(name))


def _scheme(wavelet: WaveletLike) -> Scheme:
    if isinstance(wavelet, str):
        return _named_scheme(wavelet)
    if not isinstance(wavelet, Wavelet):
        refuse_gradient((bank := as_bank(wavelet)).dec_lo, "lifting")
        wavelet = Wavelet(getattr(wavelet, "name", ""), bank)
    return factored(wavelet._bank, f"wavelet {wavelet.name!r}" if wavelet.name else f"this bank of {len(wavelet)} taps")


def _for_integers(scheme: Scheme) -> Scheme:
    if (most := max(math.fsum(map(abs, step.weights)) for step in scheme.steps)) >= 2 ** (30 - 2 * FRACTION_BITS) - 1:
        raise ValueError(
            f"this wavelet has a lifting step of gain {most:.0f}, too large for integer=True; use 'cdf5/3'"
        )
    return scheme.for_integers()


def _lifting(like: Array, positions: Sequence[int], schemes: Sequence[Scheme], levels: int, inverse: bool) -> Lifting:
    return Lifting(tuple(from_end(axis, like.ndim) for axis in positions), tuple(schemes), levels, inverse)


@entry
def lwt(
    x: Any, wavelet: WaveletLike = "cdf5/3", level: int | None = None, axes: Axes = None, *, integer: bool = False
) -> list[Any]:
    """Decompose by lifting, into exactly as many coefficients as samples, in the layout of `wavedecn`.

    Parameters
    ----------
    x : array
        Of any lengths. It is mirrored about its end samples, as in JPEG 2000.
    wavelet : str, Wavelet or FilterBank, or one for each axis
        Haar, or a symmetric pair of odd lengths, such as "cdf5/3", "cdf9/7" or "bior6.8".
    level : int, optional
        The default is `dwtn_max_level`, with a warning if that is 0. Once an axis is down to one sample, its details
        are empty.
    axes : sequence of int, optional
        In the order that they are split; the default is all.
    integer : bool
        Round each step, and leave out the final gains, so that integers map to integers and `ilwt` is exact. The
        coefficients are int32 where that cannot wrap, as is usual for 8 and 16-bit data, and else int64.

    Notes
    -----
    Away from the edges the values are those of `wavedecn` in mode "periodization".

    Examples
    --------
    >>> xwave.lwt(np.uint8([10, 20, 40, 30, 255]), level=1, integer=True)
    [array([  8,  10, 197], dtype=int32), {'d': array([  -5, -117], dtype=int32)}]
    """
    x = as_array(x, "x") if integer else as_float(x, "x")
    positions = axis_indices(axes, x.ndim)
    schemes = one_per_axis("wavelet", wavelet, len(positions), _scheme)
    useful = depth(None, x.shape, describe(x.ndim, wavelet, "reflect", positions))
    if level is None and not useful:
        warn(
            f"by default, axes {positions} of shape {tuple(x.shape)} get no level, since one is too short for this "
            "wavelet; leave out any channels with axes=, or give level="
        )
    level = useful if level is None else whole_number("level", level, 0, MAX_LEVEL)
    if integer:
        splits = [min(level, (axis_length(x.shape, axis) - 1).bit_length()) for axis in positions]
        x = widened(x, math.prod(map(largest_gain, schemes, splits)))
        schemes = list(map(_for_integers, schemes))
    if level == 0:
        return [x]
    count = detail_count(len(positions))
    approx, *details = _lifting(x, positions, schemes, level, False)(x)
    return [approx, *(as_dict(details[first : first + count]) for first in range(0, len(details), count))]


def _halves(n: int, levels: int, scheme: Scheme) -> list[tuple[int, int]]:
    """Return the lengths of the approximation and of the detail at each level, from the coarsest."""
    found: list[tuple[int, int]] = []
    for _ in range(levels):
        found.insert(0, scheme.halves(n))
        n = found[0][0]
    return found


def _band_shapes(
    given: Sequence[Dims | None], shape: Dims | None, positions: Sequence[int], schemes: Sequence[Scheme]
) -> list[Dims]:
    """Check the shapes of (approximation, *details), None where missing, and return those of all."""
    count, like = 2 ** len(positions) - 1, next(dims for dims in given if dims is not None)
    levels, shapes = (len(given) - 1) // count, [list(like) for _ in given]
    places = [(0, 0), *((i // count, i % count + 1) for i in range(len(given) - 1))]  # (level, band)
    fits = all(dims is None or len(dims) == len(like) for dims in (*given, shape))
    for bit, (axis, scheme) in enumerate(zip(reversed(positions), reversed(schemes), strict=True)) if fits else ():
        known = [(j, band >> bit & 1, int(dims[axis])) for (j, band), dims in zip(places, given, strict=True) if dims]
        finest, _, m = known[-1]
        lengths = [n << (levels - 1 - finest) for n in (2 * m, 2 * m + 1, 2 * m - 1) if n > 0]
        options = (_halves(n, levels, scheme) for n in (lengths if shape is None else [int(shape[axis])]))
        halves = next((h for h in options if all(h[j][half] == n for j, half, n in known)), None)
        for dims, (j, band) in zip(shapes, places, strict=True):
            dims[axis] = halves[j][band >> bit & 1] if halves else -1
    fits = fits and (shape is None or all(n == like[i] for i, n in enumerate(shape) if i not in positions))
    if not fits or any(dims not in (None, tuple(full)) for dims, full in zip(given, shapes, strict=True)):
        raise ValueError(
            f"the bands do not fit each other{'' if shape is None else f' and shape={shape}'}: their shapes are "
            f"{list(given)}; pass the result of lwt, with its wavelet and axes"
        )
    return list(map(tuple, shapes))


@entry
def ilwt(
    coeffs: Sequence[Any],
    wavelet: WaveletLike = "cdf5/3",
    axes: Axes = None,
    *,
    integer: bool = False,
    shape: Shape = None,
) -> Array:
    """Invert `lwt`, given its `wavelet`, `axes` and `integer`. Integers come back in the dtype of the coefficients.

    A band may be None or absent, for zeros. Where that hides a length, it is taken to be even, unless `shape`, the
    shape of the original array, says otherwise.

    Examples
    --------
    >>> xwave.ilwt(xwave.lwt([3, 1, 4, 1, 5], "cdf9/7", 2, integer=True), "cdf9/7", integer=True)
    array([3, 1, 4, 1, 5])
    """
    approx, *levels = coefficient_list(coeffs)
    bands, axes = flatten_levels(approx, levels, axes)
    bands = common_integers(bands) if integer else common(bands)
    like = next(band for band in bands if band is not None)
    positions = axis_indices(axes, like.ndim)
    schemes = one_per_axis("wavelet", wavelet, len(positions), _scheme)
    schemes = list(map(_for_integers, schemes)) if integer else schemes
    if not levels:
        return like
    given = [None if band is None else tuple(band.shape) for band in bands]
    shapes = _band_shapes(given, None if shape is None else shape_tuple(shape), positions, schemes)
    filled = (zeros(dims, like) if band is None else band for band, dims in zip(bands, shapes, strict=True))
    return _lifting(like, positions, schemes, len(levels), True)(*filled)[0]
