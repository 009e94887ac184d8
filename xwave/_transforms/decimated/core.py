"""The decimated transform in N dimensions. The public functions are layouts of these two."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..._backends import Array, as_float, common, zeros_to_read
from ..._backends.dtypes import dtype_name, to_compute
from ..._checks import several, shape_tuple
from ..._operations import Job
from ..._operations.filtering import Filtering
from ..._wavelets.discrete import WaveletLike
from ..arguments import (
    Axes,
    Modes,
    Shape,
    band_keys,
    by_level,
    coefficient_list,
    depth,
    describe,
    detail_count,
    distinct_shapes,
    key_length,
    matched,
)
from ..remembering import delivering, remembered
from .plans import analysis_plan, synthesis_plan


@remembered
def analyze(
    arrays: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes,
    level: int | None,
    axes: Axes,
    once: bool,
    dtype: str | None = None,
) -> tuple[Job, list[Array]]:
    """Give an engine's list of bands, and the number of details in each level."""
    x = to_compute(arrays[0], dtype)
    shape = tuple(x.shape)
    work = matched(describe(len(shape), wavelet, mode, axes), x)
    plan = analysis_plan(shape, work, 1 if once else depth(level, shape, work))
    count, job = detail_count(len(work)), delivering(Filtering(plan, False).prepare(x), dtype)
    return lambda inputs, _: (job(inputs, None), count), [x]


def decompose(
    data: Any,
    wavelet: WaveletLike,
    mode: Modes,
    level: int | None,
    axes: Axes,
    *,
    once: bool = False,
    dtype: Any = None,
) -> tuple[Array, list[Sequence[Array]]]:
    """Return the approximation, and each level's details from the coarsest. `once` means one level, unwarned."""
    bands, count = analyze((data,), (wavelet, mode, level, axes, once, dtype_name(dtype)))
    return bands[0], by_level(bands, count)


@remembered
def synthesize(
    bands: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes,
    axes: Axes,
    shape: Shape,
    once: bool,
    dtype: str | None = None,
) -> tuple[Job, list[Array]]:
    """Give the signal, alone in a list."""
    if dict in map(type, coefficient_list(bands)):
        raise ValueError("each band must be an array, not a dict; use waverecn for levels that are dicts")
    arrays = common(bands, convert=lambda x, name: to_compute(x, dtype, name))
    like = next(x for x in arrays if x is not None)
    work = matched(describe(like.ndim, wavelet, mode, axes), like)
    given = tuple([None if x is None else tuple(x.shape) for x in arrays])
    if once and len(distinct_shapes(given)) > 1:
        raise ValueError(f"the bands do not fit each other: they must have one shape, not {given}")
    plan, shapes = synthesis_plan(given, work, None if shape is None else shape_tuple(shape))
    if None in given:
        count, batch = detail_count(len(work)), min(axis.position for axis in work)
        arrays = [
            zeros_to_read(shapes[max(i - 1, 0) // count], like, batch) if x is None else x for i, x in enumerate(arrays)
        ]
    if given[0] not in (None, shapes[0]):  # an approximation that an earlier inverse left one too long
        arrays[0] = arrays[0][tuple(slice(0, n) for n in shapes[0])]
    return delivering(Filtering(plan, True).prepare(*arrays), dtype), arrays


def reconstruct(
    bands: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes,
    axes: Axes,
    shape: Shape,
    *,
    once: bool = False,
    dtype: Any = None,
) -> Array:
    """Invert `decompose`, given the approximation and then all details in one list. None stands for zeros."""
    return synthesize(bands, (wavelet, mode, axes, shape, once, dtype_name(dtype)))[0]


def keyed_bands(levels: Sequence[Mapping[str, Any]], axes: Axes, fallback: Any = None) -> tuple[list[list[Any]], Axes]:
    """Return all bands of each dict in an engine's order, None where absent, and the axes that the keys imply."""
    count = key_length(levels)
    if axes is None:
        axes = range(count or as_float(fallback, "coefficients").ndim)
    listed = several(axes)
    if count not in (None, len(listed)):
        raise ValueError(f"the band keys name {count} axes, but axes={axes!r} names {len(listed)}")
    return [[bands.get(key) for key in band_keys(len(listed))] for bands in levels], listed
