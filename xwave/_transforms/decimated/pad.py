"""Show what a boundary mode does."""

from typing import Any

import numpy as np

from ..._backends import Array, as_float, copied, entry, gathered
from ..._backends.tracing import plain_length
from ..._checks import concrete, output_fits
from ..._filters.modes import mode_name
from ..._signals.extension import extend
from ..arguments import Mode

_AS_NUMPY_CALLS_THEM: dict[str, Any] = {
    "zero": "constant",
    "constant": "edge",
    "symmetric": "symmetric",
    "reflect": "reflect",
    "periodic": "wrap",
}


@entry
def pad(x: Any, pad_widths: Any, mode: Mode) -> Array:
    """Continue `x` past its ends as the transforms do.

    Parameters
    ----------
    x : array
    pad_widths : int, (before, after), or one such pair for each axis
    mode : str
        See `Modes`. ``"periodization"`` first repeats the last sample of every odd axis.

    Examples
    --------
    >>> xwave.pad([1, 2, 4], 2, "antireflect")
    array([-2.,  0.,  1.,  2.,  4.,  6.,  7.])
    """
    padded = x = as_float(x, "x")
    mode = mode_name(mode)
    try:
        widths = np.broadcast_to(np.round(concrete(pad_widths)).astype(np.int64), (x.ndim, 2)).tolist()
    except (TypeError, ValueError):
        raise ValueError(f"pad_widths must be a width, a pair, or {x.ndim} pairs, not {pad_widths!r}") from None
    if any(width < 0 for pair in widths for width in pair):
        raise ValueError(f"pad_widths must not be negative, but they are {pad_widths!r}")
    output_fits(f"pad_widths={pad_widths!r}", [n + sum(pair) for n, pair in zip(x.shape, widths, strict=True)], 2**32)
    if type(x) is np.ndarray and x.ndim and x.size and mode in _AS_NUMPY_CALLS_THEM:  # this needs no table
        return np.pad(x, widths, _AS_NUMPY_CALLS_THEM[mode])
    for axis, (n, (before, after)) in enumerate(zip(x.shape, widths, strict=True)):
        after += n % 2 if mode == "periodization" else 0
        if before or after:
            n = plain_length(n)
            if n == 0 and mode != "zero":
                raise ValueError(f"cannot continue axis {axis} in mode {mode!r}: its length is 0")
            with np.errstate(all="ignore"):
                padded = extend(gathered(padded, axis), axis, mode, -before, n + after)
    return copied(x) if padded is x else padded
