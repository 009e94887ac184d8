"""A whole level of wavelet packets as one array."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, entry, namespace
from ..._backends.dtypes import dtype_name, to_compute
from ..._backends.tracing import plain_length
from ..._checks import axis_indices, choice, integer, output_fits, shape_tuple
from ..._operations import Job, without
from ..._operations.filtering import select
from ..._operations.packets import Packets
from ..._wavelets.discrete import WaveletLike
from ..arguments import Axes, Modes, Shape, depth, describe, matched
from ..decimated.plans import analysis_plan, level_shapes, synthesis_plan
from ..remembering import delivering, remembered

MAX_PACKET_LEVEL = 24


def _chosen(axis: int, axes: Axes, ndim: int) -> tuple[int, ...]:
    if axes is not None and axis != -1:
        raise ValueError(f"give either axis={axis} or axes={axes}, not both")
    return axis_indices((axis,) if axes is None else axes, ndim)


@remembered
def _split(
    arrays: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes,
    level: int | None,
    axis: int,
    order: str,
    axes: Axes,
    dtype: str | None,
) -> tuple[Job, list[Array]]:
    choice("order", order, ("natural", "freq"))
    x = to_compute(arrays[0], dtype)
    work = describe(x.ndim, wavelet, mode, chosen := _chosen(axis, axes, x.ndim))
    level = None if level is None else integer("level", level, 0, MAX_PACKET_LEVEL)
    level = depth(level, x.shape, work)
    output_fits(f"level={level}", (2 ** (level * len(chosen)), *level_shapes(tuple(x.shape), work, level)[0]), 2**33)
    if level == 0:
        return delivering(lambda inputs, _: [namespace(inputs[0]).stack([inputs[0]], axis=min(chosen))], dtype), [x]
    op = Packets(analysis_plan(tuple(x.shape), matched(work, x), level), False, order == "freq")
    return delivering(op.prepare(x), dtype), [x]


@entry
def wpdec(
    data: Any,
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    level: int | None = None,
    axis: int = -1,
    *,
    order: str = "natural",
    axes: Axes = None,
    dtype: Any = None,
) -> Array:
    """Return all 2^level wavelet packets of one level, on a new axis just before `axis`.

    This is ``WaveletPacket(data, ...).get_level(level, order)`` as an array, and JAX can trace it.

    Parameters
    ----------
    level : int, optional
        At most 24. The default is `dwt_max_level`.
    order : {"natural", "freq"}
        By path ("aa", "ad", "da", "dd"), or by rising frequency.
    axes : tuple of int, optional
        Split along these k axes in place of `axis`, into 2^(k·level) packets on a new axis just before the first of
        them. Their natural order is that of `WaveletPacketND`: at each level, the keys of `dwtn`. By frequency they
        are a grid of 2^level along each of `axes`, flattened. `wavelet` and `mode` may be one for each axis.
    dtype : dtype, optional
        That of the result, as in `wavedecn`.

    Examples
    --------
    >>> xwave.wpdec(np.ones((5, 64)), "db2", level=3).shape
    (5, 8, 10)
    >>> xwave.wpdec(np.ones((5, 3, 32, 32)), "haar", level=2, axes=(2, 3)).shape
    (5, 3, 16, 8, 8)
    """
    return _split((data,), (wavelet, mode, level, axis, order, axes, dtype_name(dtype)))[0]


@remembered
def _merge(
    arrays: Sequence[Any],
    wavelet: WaveletLike,
    mode: Modes,
    axis: int,
    order: str,
    shape: Shape,
    axes: Axes,
    dtype: str | None,
) -> tuple[Job, list[Array]]:
    choice("order", order, ("natural", "freq"))
    x = to_compute(arrays[0], dtype, "coeffs")
    axis, count = min(axes := _chosen(axis, axes, x.ndim - 1)), 2 ** len(axes)
    level = (plain_length(x.shape[axis]).bit_length() - 1) // len(axes)
    if level < 0 or x.shape[axis] != count**level:
        raise ValueError(f"coeffs must have {count}**level packets along axis {axis}, not shape {tuple(x.shape)}")
    packet, dims = without(x.shape, axis), None if shape is None else shape_tuple(shape)
    if level or dims is not None:
        work = matched(describe(len(packet), wavelet, mode, axes), x)
    if dims is not None and (len(dims) != len(packet) or level_shapes(dims, work, level)[0] != packet):
        raise ValueError(f"shape={dims} cannot have given packets of shape {tuple(x.shape)}")
    if level == 0:
        return delivering(lambda inputs, _: [select(inputs[0], axis, 0)], dtype), [x]
    plan = synthesis_plan((packet, *[None] * (level * (count - 1))), work, dims)[0]
    return delivering(Packets(plan, True, order == "freq").prepare(x), dtype), [x]


@entry
def wprec(
    coeffs: Any,
    wavelet: WaveletLike,
    mode: Modes = "symmetric",
    axis: int = -1,
    *,
    order: str = "natural",
    shape: Shape = None,
    axes: Axes = None,
    dtype: Any = None,
) -> Array:
    """Invert `wpdec`, given its `mode`, `order`, and `axis` or `axes`. `dtype` is as in `wavedecn`.

    Pass `shape`, the shape of the original array: the packets do not show which levels had an odd length,
    so without it the result is longer, and in mode "periodization" its ends are wrong.

    Examples
    --------
    >>> xwave.wprec(xwave.wpdec([1, 2, 3, 4, 5], "haar"), "haar", shape=(5,))
    array([1., 2., 3., 4., 5.])
    """
    return _merge((coeffs,), (wavelet, mode, axis, order, shape, axes, dtype_name(dtype)))[0]
