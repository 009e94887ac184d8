"""The maximal-overlap transform: the stationary transform for any length."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, as_float, entry
from ..._checks import MAX_LEVEL, axis_index, integer
from ..._wavelets.discrete import WaveletLike
from ..arguments import Shape, axis_length, coefficient_list
from ..decimated.sizes import dwt_max_level
from .core import decompose, reconstruct


@entry
def modwt(x: Any, wavelet: WaveletLike, level: int | None = None, axis: int = -1) -> list[Array]:
    """Return ``[cA_n, cD_n, ..., cD_1]``, the maximal-overlap transform of a signal of any length.

    It commutes with circular shifts, and with an orthogonal wavelet it preserves energy. Where `swt` takes the
    length, it equals ``swt(..., trim_approx=True, norm=True)``. The default level is `dwt_max_level`, or 1.

    Examples
    --------
    >>> xwave.modwt([1, 3, 8], "haar")
    [array([2. , 5.5, 4.5]), array([-1. , -2.5,  3.5])]
    """
    x = as_float(x, "x")
    if level is None:
        level = max(dwt_max_level(axis_length(x.shape, axis_index(axis, x.ndim)), wavelet), 1)
    approx, levels = decompose(x, wavelet, (axis,), range(integer("level", level, 0, MAX_LEVEL)), True)
    return [approx, *(detail for (detail,) in levels)]


@entry
def imodwt(coeffs: Sequence[Any], wavelet: WaveletLike, axis: int = -1, *, shape: Shape = None) -> Array:
    """Invert `modwt`. None stands for a band of zeros, and `shape` is only checked.

    Examples
    --------
    >>> xwave.imodwt(xwave.modwt([1, 3, 8], "db2", level=2), "db2")
    array([1., 3., 8.])
    """
    return reconstruct(coefficient_list(coeffs), wavelet, (axis,), True, shape)
