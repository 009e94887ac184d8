"""Thresholding, with finite values and gradients at zero."""

from typing import Any

import numpy as np

from ..._backends import Array, as_float, beside, entry, is_complex, kind, namespace, real_dtype, spread
from ..._checks import choice, concrete, is_symbolic
from ..._operations.shrinkage import Threshold

_NUMBERS = (int, float, np.integer, np.floating)


def _aligned(x: Array, **parameters: Any) -> list[Array]:
    """Return `x` and its parameters as `Threshold` takes them. CuPy's kernel gets a number by value."""
    given = {name: beside(value, x, name) for name, value in parameters.items() if not isinstance(value, _NUMBERS)}
    if given:
        ndim, arrays = max(y.ndim for y in (x, *given.values())), [x, *given.values()]
        arrays = [
            y if y.ndim == ndim else namespace(x).reshape(y, (1,) * (ndim - y.ndim) + tuple(y.shape)) for y in arrays
        ]
        for lengths in zip(*(y.shape for y in arrays), strict=True):
            if len({n for n in lengths if not is_symbolic(n)} - {1}) > 1:
                shapes = ", ".join(f"{name} {tuple(np.shape(value))}" for name, value in parameters.items())
                raise ValueError(f"the shapes do not broadcast: data {tuple(x.shape)}, {shapes}")
        x, given = arrays[0], dict(zip(given, arrays[1:], strict=True))
    number = real_dtype(x) if kind(x) == "cupy" else lambda value: spread(float(value), x, x.ndim)
    return [x, *[given[name] if name in given else number(value) for name, value in parameters.items()]]


@entry
@np.errstate(all="ignore")
def threshold(data: Any, value: Any, mode: str = "soft", substitute: Any = 0) -> Array:
    """Shrink or drop the small values of `data`.

    Parameters
    ----------
    data : array
    value : float or array
        The threshold t. It broadcasts with `data`, so each item of a batch can have its own.
    mode : {"soft", "garrote", "hard", "greater", "less"}
        Where |x| ≥ t, soft gives x(1 − t/|x|), garrote x(1 − t²/|x|²), and hard x. "greater" keeps real
        values of at least t, and "less" those of at most t.
    substitute : float
        What the other values become.

    Examples
    --------
    >>> xwave.threshold([0, 1, -3], 1)
    array([ 0.,  0., -2.])
    """
    choice("mode", mode, ("soft", "garrote", "garotte", "hard", "greater", "less"))
    x = as_float(data)
    if mode in ("greater", "less") and is_complex(x):
        raise ValueError(f"mode={mode!r} compares real values, but data is complex; use 'hard'")
    rule = "garrote" if mode == "garotte" else mode
    return Threshold(rule)(*_aligned(x, value=value, substitute=substitute))[0]


@entry
@np.errstate(all="ignore")
def threshold_firm(data: Any, value_low: Any, value_high: Any) -> Array:
    """Drop values up to `value_low`, keep those above `value_high`, and join the two linearly in between.

    Both thresholds broadcast with `data`. If they are equal, this is hard thresholding; if the upper one is infinite,
    it is soft.

    Examples
    --------
    >>> xwave.threshold_firm([1, 3, -5], 2, 4)
    array([ 0.,  2., -5.])
    """
    arrays = _aligned(as_float(data), value_low=value_low, value_high=value_high)
    value_low, value_high = concrete([value_low, value_high])
    on_host = kind(value_low) == kind(value_high) == "numpy"  # checking others would wait for their device
    if on_host and (np.any(np.less(value_low, 0)) or np.any(np.less(value_high, value_low))):
        raise ValueError(f"the thresholds must satisfy 0 <= value_low <= value_high, not {value_low} and {value_high}")
    return Threshold("firm")(*arrays)[0]
