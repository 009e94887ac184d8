"""Change the sample rate by integer factors, and split a signal into M bands, on any backend."""

import math
from functools import partial
from typing import Any

import numpy as np

from ._backends import (
    Array,
    along,
    as_float,
    beside,
    constant,
    entry,
    gathered,
    is_complex,
    kind,
    moved_axis,
    namespace,
    promoted,
    zeros,
)
from ._backends.tracing import plain_length
from ._checks import axis_index, choice, integer, output_fits, shape_tuple
from ._engines import polyphase
from ._engines.dask import map_items
from ._engines.plan.extension import extend
from ._engines.portable import weighted_sum

__all__ = ["analyze", "downsample", "synthesize", "upfirdn", "upsample"]

# SciPy's names for the boundary modes. "constant" and "line" are zeros around a trend.
_MODES = {"constant": "zero", "line": "zero", "wrap": "periodic", "edge": "constant"} | {
    name: name for name in ("smooth", "symmetric", "reflect", "antisymmetric", "antireflect")
}


def _taps_for(h: Any, x: Array) -> list[Any]:
    """Return the taps one by one, in the precision of `x`."""
    h = as_float(h, "h")
    if h.ndim != 1 or h.shape[0] == 0:
        raise ValueError(f"h must be a 1-D array with at least one tap, not shape {tuple(h.shape)}")
    if kind(h) == "numpy":
        return h.tolist()
    h = beside(h, x, "h")
    return [h[j] for j in range(h.shape[0])]


def _continued(x: Array, axis: int, mode: str, cval: float, start: int, stop: int) -> Array:
    window, n = extend(x, axis, _MODES[mode], start, stop), int(x.shape[axis])
    if mode != "line" and (mode != "constant" or cval == 0):
        return window
    at = np.arange(start, stop, dtype=float).reshape([-1 if i == axis else 1 for i in range(x.ndim)])
    first, last = x[along(axis, 0, 1)], x[along(axis, n - 1, n)]
    trend = first + (last - first) * promoted(constant(at / max(n - 1, 1), x), x) if mode == "line" else window + cval
    return namespace(x).where(constant((at < 0) | (at >= n), x), trend, window)


@entry
def upfirdn(
    h: Any, x: Any, up: int = 1, down: int = 1, axis: int = -1, mode: str = "constant", cval: float = 0
) -> Array:
    """Upsample, filter and downsample, as `scipy.signal.upfirdn` does: y[m] = Σ_i x[i] · h[m·down − i·up].

    Parameters
    ----------
    h : array, 1-D
        The filter. It is cast to the precision of `x`.
    x : array
    up, down : int
    axis : int
    mode : str
        How `x` continues, by SciPy's names: ``"constant"`` (with the value `cval`), ``"symmetric"``,
        ``"reflect"``, ``"edge"``, ``"wrap"``, ``"antisymmetric"``, ``"antireflect"``, ``"smooth"``, ``"line"``.

    Notes
    -----
    The work is polyphase: no inserted zero is multiplied, and no dropped sample is computed.

    Examples
    --------
    >>> xwave.multirate.upfirdn([0.5, 1, 0.5], [2, 4, 6], up=2)
    array([1., 2., 3., 4., 5., 6., 3.])
    """
    x = as_float(x, "x")
    up, down, axis = integer("up", up, 1), integer("down", down, 1), axis_index(axis, x.ndim)
    choice("mode", mode, _MODES)
    return _resample(_taps_for(h, x), gathered(x, axis), up, down, axis, mode, cval)


@np.errstate(all="ignore")
def _resample(
    taps: list[Any], x: Array, up: int, down: int, axis: int, mode: str = "constant", cval: float = 0
) -> Array:
    """Do `upfirdn` with checked arguments. A tap is a number, or an array that broadcasts with the batch."""
    xp, n = namespace(x), plain_length(x.shape[axis])
    if n == 0:
        raise ValueError(f"cannot resample axis {axis} of shape {tuple(x.shape)}: its length is 0")
    if isinstance(taps[0], complex):
        x = xp.astype(x, constant(1j, x).dtype)
    size = ((n - 1) * up + len(taps) - 1) // down + 1
    output_fits(f"up={up}", x.shape[:axis] + (size,) + x.shape[axis + 1 :], 2**32)
    # Outputs `period` apart use the same taps, on inputs `stride` apart.
    period, stride = min(up // math.gcd(up, down), size), down // math.gcd(up, down)
    count, before = -(-size // period), (len(taps) - 1) // up
    span = (count - 1) * stride + 1
    window = _continued(x, axis, mode, cval, -before, (period - 1) * down // up + span)
    phases = []
    for r in range(period):
        at, phase = divmod(r * down, up)
        starts = range(at + before, -1, -1)
        slices = (window[along(axis, start, start + span, stride)] for start in starts)
        phases.append(weighted_sum(zip(taps[phase::up], slices, strict=False)))
    silent = zeros(phases[0].shape, phases[0])
    woven = xp.stack([silent if y is None else y for y in phases], axis=axis + 1)
    return xp.reshape(woven, x.shape[:axis] + (count * period,) + x.shape[axis + 1 :])[along(axis, 0, size)]


@entry
def downsample(x: Any, factor: int = 2, axis: int = -1) -> Array:
    """Keep every `factor`-th sample, from the first.

    Examples
    --------
    >>> xwave.multirate.downsample([1, 2, 3, 4, 5], 2)
    array([1., 3., 5.])
    """
    return upfirdn([1.0], x, 1, integer("factor", factor, 1), axis)


@entry
def upsample(x: Any, factor: int = 2, axis: int = -1) -> Array:
    """Put factor − 1 zeros between samples. As in `upfirdn`, none follow the last.

    Examples
    --------
    >>> xwave.multirate.upsample([1, 2, 3], 2)
    array([1., 0., 2., 0., 3.])
    """
    return upfirdn([1.0], x, integer("factor", factor, 1), 1, axis)


def _bank_for(filters: Any, x: Array) -> Array:
    filters = as_float(filters, "filters")
    if filters.ndim != 2 or 0 in filters.shape:
        raise ValueError(f"filters must be an array (bands, taps), not of shape {tuple(filters.shape)}")
    return filters if kind(x) == "dask" else beside(filters, x, "filters")


def _by_polyphase(function: Any, x: Array, filters: Array) -> Array:
    xp, filters = namespace(x), beside(filters, x)
    dtype = filters.dtype if is_complex(filters) else x.dtype
    return function(xp.astype(x, dtype, copy=False), xp.astype(filters, dtype, copy=False))


@entry
def analyze(x: Any, filters: Any, axis: int = -1) -> Array:
    """Split `x` into M bands of ⌈n/M⌉ samples, on a new axis just before `axis`.

    Parameters
    ----------
    x : array
        It gains zeros up to a multiple of M, and is then taken as periodic.
    filters : array, shape (M, N)
        The analysis filters, as from `design.cosine_modulated`.

    Notes
    -----
    Away from the ends, band k is ``upfirdn(filters[k], x, down=M)`` without its first ⌊N/2M⌋ samples, the delay.

    Examples
    --------
    >>> xwave.multirate.analyze(np.ones((3, 1000)), xwave.design.cosine_modulated(4, 32)).shape
    (3, 4, 250)
    """
    x = as_float(x, "x")
    axis, filters = axis_index(axis, x.ndim), _bank_for(filters, x)
    if (n := plain_length(x.shape[axis])) == 0:
        raise ValueError(f"cannot split axis {axis} of shape {tuple(x.shape)}: its length is 0")
    shape = filters.shape[0], -(-n // filters.shape[0])
    y = map_items(partial(_by_polyphase, polyphase.analyze), [moved_axis(x, axis, -1)], [1], shape, filters)
    return moved_axis(moved_axis(y, -2, axis), -1, axis + 1)


@entry
def synthesize(bands: Any, filters: Any, axis: int = -1, *, shape: Any = None) -> Array:
    """Apply the adjoint of `analyze`, given its `filters` and `axis`. For orthonormal filters that is its inverse.

    With `shape`, the shape of the original array, the result has that shape; without it, its length is a multiple of M.

    Examples
    --------
    >>> filters = xwave.design.cosine_modulated(4, 32)
    >>> xwave.multirate.synthesize(xwave.multirate.analyze([1, 2, 3, 4, 5], filters), filters, shape=5)
    array([1., 2., 3., 4., 5.])
    """
    y = as_float(bands, "bands")
    if y.ndim < 2:
        raise ValueError(f"bands must have an axis of bands and one of samples, not shape {tuple(y.shape)}")
    axis, filters = axis_index(axis, y.ndim - 1), _bank_for(filters, y)
    count, size = int(filters.shape[0]), plain_length(y.shape[axis + 1])
    if y.shape[axis] != count or size == 0:
        raise ValueError(f"bands must have {count} non-empty bands along axis {axis}, not shape {tuple(y.shape)}")
    whole = (*y.shape[:axis], count * size, *y.shape[axis + 2 :])
    dims = whole if shape is None else shape_tuple(shape)
    if len(dims) != len(whole) or (*dims[:axis], -(-dims[axis] // count) * count, *dims[axis + 1 :]) != whole:
        raise ValueError(f"shape={dims} cannot have given bands of shape {tuple(y.shape)}")
    y = moved_axis(moved_axis(y, axis + 1, -1), axis, -2)
    x = map_items(partial(_by_polyphase, polyphase.synthesize), [y], [2], (count * size,), filters)
    return moved_axis(x[..., : dims[axis]], -1, axis)
