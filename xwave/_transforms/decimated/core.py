"""The decimated transform in N dimensions. The public functions are layouts of these two."""

from collections.abc import Mapping, Sequence
from typing import Any

from ... import _engines
from ..._backends import Array, as_float, common, zeros
from ..._checks import shape_tuple
from ..._engines import Plan
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Modes, Shape, band_keys, by_level, depth, describe, key_length, matched
from ..remembering import remembered
from .plans import Dims, analysis_plan, synthesis_plan


@remembered
def _plan_analysis(
    like: Array, wavelet: WaveletLike, mode: Modes, shape: Dims, level: int | None, axes: Axes, once: bool
) -> tuple[Plan, int]:
    work = matched(describe(len(shape), wavelet, mode, axes), like)
    return analysis_plan(shape, work, 1 if once else depth(level, shape, work)), 2 ** len(work) - 1


def decompose(
    data: Any, wavelet: WaveletLike, mode: Modes, level: int | None, axes: Axes, *, once: bool = False
) -> tuple[Array, list[Sequence[Array]]]:
    """Return the approximation, and each level's details from the coarsest. `once` means one level, unwarned."""
    x = as_float(data)
    plan, count = _plan_analysis(x, wavelet, mode, tuple(x.shape), level, axes, once)
    bands = _engines.run([x], plan, False)
    return bands[0], by_level(bands, count)


@remembered
def _plan_synthesis(
    like: Array, wavelet: WaveletLike, mode: Modes, given: tuple[Dims | None, ...], axes: Axes, shape: Shape, once: bool
) -> tuple[Plan, tuple[Dims, ...] | None]:
    """Also return the shape that each band must have, unless all have it."""
    work = matched(describe(like.ndim, wavelet, mode, axes), like)
    if once and len(set(given) - {None}) > 1:
        raise ValueError(f"the bands do not fit each other: they must have one shape, not {given}")
    plan, shapes = synthesis_plan(given, work, None if shape is None else shape_tuple(shape))
    wanted = tuple(shapes[max(i - 1, 0) // (2 ** len(work) - 1)] for i in range(len(given)))
    return plan, None if wanted == given else wanted


def reconstruct(
    bands: Sequence[Any], wavelet: WaveletLike, mode: Modes, axes: Axes, shape: Shape, *, once: bool = False
) -> Array:
    """Invert `decompose`, given the approximation and then all details in one list. None stands for zeros."""
    arrays = common(bands)
    like = arrays[0] if arrays[0] is not None else next(x for x in arrays if x is not None)
    given = tuple([None if x is None else tuple(x.shape) for x in arrays])
    plan, wanted = _plan_synthesis(like, wavelet, mode, given, axes, shape, once)
    if wanted:
        arrays = [zeros(s, like) if x is None else x for x, s in zip(arrays, wanted, strict=True)]
        if given[0] not in (None, wanted[0]):  # an approximation that an earlier inverse left one too long
            arrays[0] = arrays[0][tuple(slice(0, n) for n in wanted[0])]
    return _engines.run(arrays, plan, True)[0]


def keyed_bands(levels: Sequence[Mapping[str, Any]], axes: Axes, fallback: Any = None) -> tuple[list[list[Any]], Axes]:
    """Return all bands of each dict in an engine's order, None where absent, and the axes that the keys imply."""
    count = key_length(levels)
    if axes is None:
        axes = range(count or as_float(fallback, "coefficients").ndim)
    listed = tuple(axes) if hasattr(axes, "__iter__") else (axes,)
    if count not in (None, len(listed)):
        raise ValueError(f"the band keys name {count} axes, but axes={axes!r} names {len(listed)}")
    return [[bands.get(key) for key in band_keys(len(listed))] for bands in levels], listed
