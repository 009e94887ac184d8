"""A whole level of wavelet packets as one array."""

from typing import Any

import numpy as np

from ... import _engines
from ..._backends import Array, as_float, entry, namespace, take
from ..._backends.tracing import is_deferred, plain_length
from ..._checks import axis_index, choice, integer, least_size, output_fits, shape_tuple
from ..._wavelets.discrete import WaveletLike
from ..arguments import Mode, Shape, depth, describe
from ..decimated.dwt import dwt, idwt
from ..decimated.plans import analysis_plan, level_shapes

MAX_PACKET_LEVEL = 24
# Packets at least this large are transformed one by one, which saves copying them together at each level.
_WORTH_A_CALL = 2**16


def frequency_order(level: int) -> Array:
    """Return the natural index of each packet by rising frequency: a Gray code, as each detail is mirrored."""
    return np.arange(2**level) ^ (np.arange(2**level) >> 1)


def _separate_levels(x: Array, level: int) -> int:
    return 0 if is_deferred(x) else min(level, (least_size(x.shape) // _WORTH_A_CALL).bit_length())


def _level_by_level(x: Array, wavelet: WaveletLike, mode: Mode, level: int, axis: int) -> Array:
    xp, nodes, separate = namespace(x), [x], _separate_levels(x, level)
    for _ in range(separate):
        nodes = [band for node in nodes for band in dwt(node, wavelet, mode, axis)]
    packets = xp.stack(nodes, axis=axis)
    for j in range(separate, level):
        pairs = xp.stack(dwt(packets, wavelet, mode, axis + 1), axis=axis + 1)
        packets = xp.reshape(pairs, (*x.shape[:axis], 2 << j, *pairs.shape[axis + 2 :]))
    return packets


@entry
def wpdec(
    data: Any,
    wavelet: WaveletLike,
    mode: Mode = "symmetric",
    level: int | None = None,
    axis: int = -1,
    *,
    order: str = "natural",
) -> Array:
    """Return all 2^level wavelet packets of one level, on a new axis just before `axis`.

    This is ``WaveletPacket(data, ...).get_level(level, order)`` as an array, and JAX can trace it.

    Parameters
    ----------
    level : int, optional
        At most 24. The default is `dwt_max_level`.
    order : {"natural", "freq"}
        By path ("aa", "ad", "da", "dd"), or by rising frequency.

    Examples
    --------
    >>> xwave.wpdec(np.ones((5, 64)), "db2", level=3).shape
    (5, 8, 10)
    """
    choice("order", order, ("natural", "freq"))
    x = as_float(data)
    axis, work = axis_index(axis, x.ndim), describe(x.ndim, wavelet, mode, axis)
    level = None if level is None else integer("level", level, 0, MAX_PACKET_LEVEL)
    level, mode = depth(level, x.shape, work), work[0].mode
    output_fits(f"level={level}", (2**level, *level_shapes(tuple(x.shape), work, level)[0]), 2**33)
    packets = _engines.split_all(x, analysis_plan(tuple(x.shape), work, level))
    if packets is None:
        packets = _level_by_level(x, wavelet, mode, level, axis)
    return take(packets, frequency_order(level), axis) if order == "freq" else packets


@entry
def wprec(
    coeffs: Any,
    wavelet: WaveletLike,
    mode: Mode = "symmetric",
    axis: int = -1,
    *,
    order: str = "natural",
    shape: Shape = None,
) -> Array:
    """Invert `wpdec`, given its `mode`, `axis` and `order`.

    Pass `shape`, the shape of the original array: the packets do not show which levels had an odd length,
    so without it the result is longer, and in mode "periodization" its ends are wrong.

    Examples
    --------
    >>> xwave.wprec(xwave.wpdec([1, 2, 3, 4, 5], "haar"), "haar", shape=(5,))
    array([1., 2., 3., 4., 5.])
    """
    choice("order", order, ("natural", "freq"))
    x = as_float(coeffs, "coeffs")
    axis = axis_index(axis, x.ndim - 1)
    level, before = plain_length(x.shape[axis]).bit_length() - 1, (slice(None),) * axis
    if level < 0 or x.shape[axis] != 2**level:
        raise ValueError(f"coeffs must have 2**level packets along axis {axis}, not shape {tuple(x.shape)}")
    shapes: list[Any] = [None] * (level + 1)
    if shape is not None:
        dims, packet = shape_tuple(shape), (*x.shape[:axis], *x.shape[axis + 1 :])
        shapes = (
            level_shapes(dims, describe(len(dims), wavelet, mode, axis), level) if len(dims) == len(packet) else [()]
        )
        if shapes[0] != packet:
            raise ValueError(f"shape={dims} cannot have given packets of shape {tuple(x.shape)}")
    if order == "freq":
        x = take(x, np.argsort(frequency_order(level)), axis)
    together = level - _separate_levels(x, level)
    for dims in shapes[1 : together + 1]:
        lo, hi = (x[(*before, slice(i, None, 2), ...)] for i in (0, 1))
        x = idwt(lo, hi, wavelet, mode, axis + 1, shape=dims and (*lo.shape[: axis + 1], *dims[axis:]))
    nodes = [x[(*before, i, ...)] for i in range(x.shape[axis])]
    for dims in shapes[together + 1 :]:
        nodes = [idwt(lo, hi, wavelet, mode, axis, shape=dims) for lo, hi in zip(nodes[::2], nodes[1::2], strict=True)]
    return nodes[0]
