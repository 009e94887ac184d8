"""The sizes of a transform's results, without running it."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..._backends import entry
from ..._checks import integer, shape_tuple, whole
from ..._filters.modes import mode_name
from ..._wavelets.discrete import WaveletLike, as_filters, filter_length
from ..arguments import Axes, Mode, Modes, coefficient_list, depth, describe, detail_count, key_length, useful_depth
from .plans import band_length, level_shapes
from .wavedec import as_dict


def whole_number(name: str, value: Any, low: int) -> int:
    """Return a length that scripts often give as a float, such as ``n / 2``."""
    if isinstance(value := whole(value), float | np.floating):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    return integer(name, value, low)


def _taps(filter_len: Any, least: int) -> int:
    if isinstance(filter_len, Real) or (getattr(filter_len, "shape", None) == () and not isinstance(filter_len, str)):
        return whole_number("filter_len", filter_len, least)
    return filter_length(as_filters(filter_len))


@entry
def dwt_max_level(data_len: int, filter_len: int | WaveletLike) -> int:
    """Return the deepest level with a coefficient clear of the edges: ⌊log₂(data_len / (filter_len − 1))⌋.

    Examples
    --------
    >>> xwave.dwt_max_level(1000, "db4")
    7
    """
    return useful_depth(whole_number("data_len", data_len, 0), _taps(filter_len, 2))


@entry
def dwtn_max_level(shape: Sequence[int], wavelet: WaveletLike, axes: Axes = None) -> int:
    """Return the least `dwt_max_level` over `axes`.

    Examples
    --------
    >>> xwave.dwtn_max_level((64, 16), "db2")
    2
    """
    dims = shape_tuple(whole(shape))
    return min(useful_depth(dims[axis.position], axis.taps) for axis in describe(len(dims), wavelet, "zero", axes))


@entry
def dwt_coeff_len(data_len: int, filter_len: int | WaveletLike, mode: Mode) -> int:
    """Return the length of each band that `dwt` makes.

    Examples
    --------
    >>> xwave.dwt_coeff_len(9, 8, "symmetric"), xwave.dwt_coeff_len(9, 8, "periodization")
    (8, 5)
    """
    return band_length(whole_number("data_len", data_len, 1), _taps(filter_len, 1), mode_name(mode))


@entry
def wavedecn_shapes(
    shape: Sequence[int], wavelet: WaveletLike, mode: Modes = "symmetric", level: int | None = None, axes: Axes = None
) -> list[Any]:
    """Return the result of `wavedecn` with each array replaced by its shape.

    Examples
    --------
    >>> xwave.wavedecn_shapes((16,), "db2")
    [(6,), {'d': (6,)}, {'d': (9,)}]
    """
    dims = shape_tuple(whole(shape))
    work = describe(len(dims), wavelet, mode, axes)
    shapes = level_shapes(dims, work, depth(level, dims, work))
    return [shapes[0], *(as_dict([s] * detail_count(len(work))) for s in shapes[:-1])]


@entry
def wavedecn_size(shapes: Sequence[Any]) -> int:
    """Return the number of coefficients in the result of `wavedecn_shapes`, or in that of `wavedecn` itself.

    Examples
    --------
    >>> xwave.wavedecn_size(xwave.wavedecn_shapes((16,), "db2"))
    21
    """
    key_length(levels := coefficient_list(shapes)[1:])
    listed = [shapes[0], *(shape for level in levels for shape in level.values())]
    if any(shape is None for shape in listed):
        raise ValueError("shapes holds None; every band needs a shape")
    return sum(math.prod(shape_tuple(whole(getattr(band, "shape", band)))) for band in listed)
