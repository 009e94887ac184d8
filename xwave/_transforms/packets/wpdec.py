"""A whole level of wavelet packets as one array."""

from typing import Any

from ..._backends import Array, as_float, entry, namespace
from ..._backends.tracing import plain_length
from ..._checks import axis_index, choice, integer, output_fits, shape_tuple
from ..._operations import without
from ..._operations.packets import Packets
from ..._wavelets.discrete import WaveletLike
from ..arguments import Mode, Shape, depth, describe, matched
from ..decimated.plans import analysis_plan, level_shapes, synthesis_plan

MAX_PACKET_LEVEL = 24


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
    level = depth(level, x.shape, work)
    output_fits(f"level={level}", (2**level, *level_shapes(tuple(x.shape), work, level)[0]), 2**33)
    if level == 0:
        return namespace(x).stack([x], axis=axis)
    return Packets(analysis_plan(tuple(x.shape), matched(work, x), level), False, order == "freq")(x)[0]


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
    level = plain_length(x.shape[axis]).bit_length() - 1
    if level < 0 or x.shape[axis] != 2**level:
        raise ValueError(f"coeffs must have 2**level packets along axis {axis}, not shape {tuple(x.shape)}")
    packet, dims = without(x.shape, axis), None if shape is None else shape_tuple(shape)
    if level or dims is not None:
        work = matched(describe(len(packet), wavelet, mode, axis), x)
    if dims is not None and (len(dims) != len(packet) or level_shapes(dims, work, level)[0] != packet):
        raise ValueError(f"shape={dims} cannot have given packets of shape {tuple(x.shape)}")
    if level == 0:
        return x[(*(slice(None),) * axis, 0, ...)]
    return Packets(synthesis_plan((packet, *[None] * level), work, dims)[0], True, order == "freq")(x)[0]
