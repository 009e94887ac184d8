"""The undecimated transform in N dimensions. The stationary transforms and `modwt` are layouts of these two."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, common, zeros_to_read
from ..._checks import shape_tuple
from ..._filters.bank import FilterBank
from ..._operations import Job
from ..._operations.filtering import Filtering
from ..._operations.plans import Level, Pass, Plan, Taps
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Axis, Shape, axis_length, by_level, describe, detail_count, distinct_shapes, matched
from ..decimated.plans import cached_plan
from ..remembering import remembered


def _scaled(taps: Taps, factor: float) -> Taps:
    return tuple([factor * tap for tap in taps]) if isinstance(taps, tuple) else factor * taps


def _level(shape: Sequence[int], work: Sequence[Axis], j: int, norm: bool, inverse: bool) -> Level:
    """Return level j, from 0. Twice the samples need a factor ½, which `norm` shares between the directions."""
    factor = (2**0.5 / 2 if inverse else 1 / 2**0.5) if norm else 0.5 if inverse else 1.0  # rounded as in PyWavelets
    passes = []
    for axis in work:
        n, offset = axis_length(shape, axis.position), (axis.taps // 2 - inverse) << j
        lo, hi = (_scaled(taps, factor) for taps in (axis.bank[2:] if inverse else axis.bank[:2]))
        passes.append(Pass(axis.position, lo, hi, "periodic", offset % n, n, 1, 2**j % n))
    return tuple(passes)


@cached_plan
def undecimated_plan(shape: Sequence[int], work: tuple[Axis, ...], levels: range, norm: bool, inverse: bool) -> Plan:
    return tuple(_level(shape, work, j, norm, inverse) for j in (reversed(levels) if inverse else levels))


def causal_plan(shape: Sequence[int], axis: Axis, levels: int, inverse: bool) -> Plan:
    """Return Percival and Walden's: analysis convolves with the filters of synthesis, and synthesis looks ahead."""
    swapped = axis._replace(bank=FilterBank(*axis.bank[2:], *axis.bank[:2]))
    plan = undecimated_plan(shape, (swapped,), range(levels), True, inverse)
    return tuple((p._replace(offset=inverse * (p.length - 1) * p.dilation % p.size),) for (p,) in plan)


@remembered
def _analyze(
    arrays: Sequence[Array], wavelet: WaveletLike, axes: Axes, start: int, stop: int, norm: bool
) -> tuple[Job, Sequence[Array]]:
    (x,) = arrays
    work = matched(describe(x.ndim, wavelet, "periodic", axes), x)
    count = detail_count(len(work))
    job = Filtering(undecimated_plan(x.shape, work, range(start, stop), norm, False), False).prepare(x)
    return lambda inputs, _: (job(inputs, None), count), arrays


def decompose(
    x: Array, wavelet: WaveletLike, axes: Axes, levels: range, norm: bool
) -> tuple[Array, list[Sequence[Array]]]:
    """Return the approximation of the floating array `x`, and each level's details from the coarsest."""
    bands, count = _analyze((x,), (wavelet, axes, levels.start, levels.stop, norm))
    return bands[0], by_level(bands, count)


@remembered
def _synthesize(
    bands: Sequence[Any], wavelet: WaveletLike, axes: Axes, norm: bool, shape: Shape, causal: bool
) -> tuple[Job, Sequence[Array]]:
    arrays = common(bands)
    like = next(x for x in arrays if x is not None)
    if len(shapes := distinct_shapes([x.shape for x in arrays if x is not None])) > 1:
        raise ValueError(f"the bands do not fit each other: they must have one shape, not {shapes}")
    if shape is not None and shape_tuple(shape) not in shapes:
        raise ValueError(f"shape={shape} cannot have given bands of shape {tuple(like.shape)}; they must be the same")
    work = matched(describe(like.ndim, wavelet, "periodic", axes), like)
    batch = min(axis.position for axis in work)
    blank = zeros_to_read(like.shape, like, batch) if any(x is None for x in arrays) else None
    levels = len(arrays[1:]) // detail_count(len(work))
    plan = (
        causal_plan(like.shape, work[0], levels, True)
        if causal
        else undecimated_plan(like.shape, work, range(levels), norm, True)
    )
    arrays = [blank if x is None else x for x in arrays]
    return Filtering(plan, True).prepare(*arrays), arrays


def reconstruct(
    bands: Sequence[Any], wavelet: WaveletLike, axes: Axes, norm: bool, shape: Shape, causal: bool = False
) -> Array:
    """Invert `decompose`, given the approximation and then all details in one list. None stands for zeros."""
    return _synthesize(bands, (wavelet, axes, norm, shape, causal))[0]
