"""Change the sample rate by integer factors."""

from numbers import Complex, Real
from typing import Any

import numpy as np

from .._backends import (
    Array,
    along,
    as_float,
    beside,
    constant,
    entry,
    from_parts,
    gathered,
    is_complex,
    kind,
    namespace,
    promoted,
    zeros,
)
from .._backends.tracing import plain_length
from .._checks import axis_index, choice, integer, output_fits
from .._operations import from_end, resized
from .._operations.resampling import Resampling
from .._signals.extension import extend
from .._signals.sums import resampled_length

# SciPy's names for the boundary modes. "constant" and "line" are not ours.
_MODES = {"constant": "", "line": "", "wrap": "periodic", "edge": "constant"} | {
    name: name for name in ("smooth", "symmetric", "reflect", "antisymmetric", "antireflect")
}


def applied(op: Resampling, h: Array, x: Array, conjugate: bool = False) -> Array:
    """Do `op` with taps that may be complex. Those on the host stay there for Dask, whose tasks place them."""
    if is_complex(h):
        re, im = (applied(op, part(h), x) for part in (namespace(h).real, namespace(h).imag))
        return from_parts(re, -im if conjugate else im)
    return op(h if kind(x) == "dask" and kind(h) == "numpy" else beside(h, x, "the taps"), x)[0]


def _continued(x: Array, axis: int, mode: str, cval: float, before: int, after: int) -> Array:
    xp, n = namespace(x), int(x.shape[axis])
    if mode not in ("line", "constant"):
        return extend(x, axis, _MODES[mode], -before, n + after)
    first, last = x[along(axis, 0, 1)], x[along(axis, n - 1, n)]

    def side(start: int, stop: int) -> Array:
        if mode == "constant":
            return zeros(resized(x.shape, [axis], [stop - start]), x) + cval
        at = np.arange(start, stop).reshape(resized([1] * x.ndim, [axis], [stop - start])) / max(n - 1, 1)
        return first + (last - first) * promoted(constant(at, x), x)

    return xp.concat([*[side(-before, 0)][:before], x, *[side(n, n + after)][:after]], axis=axis)


@entry
def upfirdn(h: Any, x: Any, up: int = 1, down: int = 1, axis: int = -1, mode: str = "constant", cval: Any = 0) -> Array:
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
    h = as_float(h, "h")
    if h.ndim != 1 or h.shape[0] == 0:
        raise ValueError(f"h must be a 1-D array with at least one tap, not shape {tuple(h.shape)}")
    if (n := plain_length(x.shape[axis])) == 0:
        raise ValueError(f"cannot resample axis {axis} of shape {tuple(x.shape)}: its length is 0")
    size, before = resampled_length(n, taps := int(h.shape[0]), up, down), 0
    output_fits(f"up={up}", resized(x.shape, [axis], [size]), 2**32)
    if may_vary := kind(cval) != "numpy":  # it may be traced, or need a gradient at 0
        cval = beside(cval, x, "cval")
    elif isinstance(cval, Complex):  # so that it takes the precision of the data
        cval = float(cval) if isinstance(cval, Real) else complex(cval)
    if mode != "constant" or may_vary or cval != 0:
        before = (taps - 1) // up
        with np.errstate(all="ignore"):
            x = _continued(gathered(x, axis), axis, mode, cval, before, max((size - 1) * down // up + 1 - n, 0))
    return applied(Resampling(from_end(axis, x.ndim), up, down, before * up, size), h, x)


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
