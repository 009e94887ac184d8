"""Change the sample rate by integer factors, on any backend, with the values of `scipy.signal.upfirdn`."""

import math
from typing import Any

import numpy as np

from ._backends import Array, along, as_float, beside, constant, entry, gathered, kind, namespace, promoted, zeros
from ._backends.tracing import plain_length
from ._checks import axis_index, choice, integer, output_fits
from ._engines.plan.extension import extend
from ._engines.portable import weighted_sum

__all__ = ["downsample", "upfirdn", "upsample"]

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
    """Upsample, filter and downsample: y[m] = Σ_i x[i] · h[m·down − i·up].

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
