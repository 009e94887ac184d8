"""Multiresolution analysis: split data into parts, one for each band, that add up to it."""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

from ..._backends import Array, along, as_float, common, entry, kind, zeros
from ..._checks import axis_index, choice, whole
from ..._filters.modes import mode_name
from ..._signals.extension import extend
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Modes, axis_length, to_triple, two_axes
from ..decimated import core as decimated
from ..decimated.sizes import dwt_max_level
from ..decimated.wavedec import as_dict
from . import core as undecimated
from .modwt import modwt
from .swt import stationary


def _parts(
    data: Any, wavelet: WaveletLike, level: int | None, axes: Axes, transform: str, suffix: str, mode: Modes
) -> tuple[Array, list[list[Array]]]:
    """Reconstruct from each band alone; return the part of the approximation, and those of each level."""
    x = as_float(data)
    names = f"swt{suffix}", f"dwt{suffix}", *["modwt"] * (not suffix)
    redundant = not choice("transform", transform, names).startswith("dwt")
    if not redundant:
        approx, levels = decimated.decompose(x, wavelet, mode, level, axes)
    elif transform == "modwt":
        approx, *details = modwt(x, wavelet, level, *axes)  # type: ignore[misc]
        levels = [[detail] for detail in details]
    elif mode_name(mode) == "periodization":
        (approx,), *levels = stationary(x, wavelet, level, 0, axes, True, True)
    else:
        raise ValueError(f"transform={transform!r} has only mode='periodization', not {mode!r}; use 'dwt{suffix}'")

    def alone(band: Array, position: int, finer: Sequence[Sequence[Array]]) -> Array:
        bands = [band if i == position else None for i in range(1 + sum(map(len, finer)))]
        if redundant:
            return undecimated.reconstruct(bands, wavelet, axes, True, None)
        if bands[-1] is None and kind(band) == "dask":  # the result is chunked like its finest band
            bands[-1] = zeros(finer[-1][-1].shape, finer[-1][-1])
        return decimated.reconstruct(bands, wavelet, mode, axes, x.shape)

    return alone(approx, 0, levels), [
        [alone(band, 1 + i, levels[j:]) for i, band in enumerate(bands)] for j, bands in enumerate(levels)
    ]


@entry
def mra(
    data: Any,
    wavelet: WaveletLike,
    level: int | None = None,
    axis: int = -1,
    transform: str = "swt",
    mode: Modes = "periodization",
) -> list[Array]:
    """Return the parts of `data` that each band holds, coarsest first, by the transform "swt", "dwt" or "modwt".

    The last takes any length, and the mode "symmetric" too.

    Examples
    --------
    >>> xwave.mra([1, 3, 5, 7], "haar", level=1, transform="dwt")
    [array([2., 2., 6., 6.]), array([-1.,  1., -1.,  1.])]
    """
    if (
        transform == "modwt"
        and choice("mode", mode_name(mode), ("periodization", "periodic", "symmetric")) == "symmetric"
    ):
        x = as_float(data)
        n = axis_length(x.shape, axis := axis_index(axis, x.ndim))
        level = max(dwt_max_level(n, wavelet), 1) if level is None else level
        return [
            part[along(axis, 0, n)]
            for part in mra(extend(x, axis, "symmetric", 0, 2 * n), wavelet, level, axis, "modwt")
        ]
    approx, levels = _parts(data, wavelet, whole(level) if transform == "swt" else level, (axis,), transform, "", mode)
    return [approx, *(detail for (detail,) in levels)]


@entry
def mra2(
    data: Any,
    wavelet: WaveletLike,
    level: int | None = None,
    axes: Sequence[int] = (-2, -1),
    transform: str = "swt2",
    mode: Modes = "periodization",
) -> list[Any]:
    """`mra` along two axes, by "swt2" or "dwt2", in the layout of `wavedec2`."""
    approx, levels = _parts(data, wavelet, level, two_axes(axes), transform, "2", mode)
    return [approx, *map(to_triple, levels)]


@entry
def mran(
    data: Any,
    wavelet: WaveletLike,
    level: int | None = None,
    axes: Axes = None,
    transform: str = "swtn",
    mode: Modes = "periodization",
) -> list[Any]:
    """`mra` along `axes`, by "swtn" or "dwtn", in the layout of `wavedecn`."""
    approx, levels = _parts(data, wavelet, level, axes, transform, "n", mode)
    return [approx, *map(as_dict, levels)]


@entry
def imra(mra_coeffs: Sequence[Any]) -> Array:
    """Add up the parts from `mra`.

    Examples
    --------
    >>> xwave.imra(xwave.mra([1, 3, 5, 7], "db2"))
    array([1., 3., 5., 7.])
    """
    return reduce(operator.add, common(list(mra_coeffs), "parts"))


@entry
def imra2(mra_coeffs: Sequence[Any]) -> Array:
    """Add up the parts from `mra2`."""
    return imra([mra_coeffs[0], *(part for level in mra_coeffs[1:] for part in level)])


@entry
def imran(mra_coeffs: Sequence[Any]) -> Array:
    """Add up the parts from `mran`."""
    return imra2([mra_coeffs[0], *(level.values() for level in mra_coeffs[1:])])
