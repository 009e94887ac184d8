"""Thresholding, with finite values and gradients at zero."""

from typing import Any

import numpy as np

from ..._backends import Array, as_float, beside, is_complex, kind, namespace
from ..._checks import choice


def _magnitude_above(x: Array, value: Array) -> tuple[Array, Array]:
    """Return where x shrinks to nothing, and |x| elsewhere. Masking before dividing keeps gradients finite."""
    xp = namespace(x)
    gone = (xp.abs(x) <= value) | (x == 0)
    return gone, xp.abs(xp.where(gone, beside(1.0, x), x))


def _zero_where(mask: Array, x: Array) -> Array:
    return namespace(x).where(mask, beside(0.0, x), x)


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
    xp, t, other = namespace(x), beside(value, x, "value"), beside(substitute, x, "substitute")
    if mode in ("greater", "less"):
        if is_complex(x):
            raise ValueError(f"mode={mode!r} compares real values, but data is complex; use 'hard'")
        return xp.where(x < t if mode == "greater" else x > t, other, x)
    kept = x
    if mode != "hard":
        gone, size = _magnitude_above(x, t)
        ratio = _zero_where(gone, t) / size
        kept = _zero_where(gone, x * (1 - (ratio if mode == "soft" else ratio**2)))
        if isinstance(substitute, int | float) and substitute == 0:
            return kept
    return xp.where(xp.abs(x) < t, other, kept)


@np.errstate(all="ignore")
def threshold_firm(data: Any, value_low: Any, value_high: Any) -> Array:
    """Drop values up to `value_low`, keep those above `value_high`, and join the two linearly in between.

    Both thresholds broadcast with `data`.

    Examples
    --------
    >>> xwave.threshold_firm([1, 3, -5], 2, 4)
    array([ 0.,  2., -5.])
    """
    x = as_float(data)
    xp, low, high = namespace(x), beside(value_low, x, "value_low"), beside(value_high, x, "value_high")
    on_host = kind(value_low) == kind(value_high) == "numpy"  # checking others would wait for their device
    if on_host and (np.any(np.less(value_low, 0)) or np.any(np.less(value_high, value_low))):
        raise ValueError(f"the thresholds must satisfy 0 <= value_low <= value_high, not {value_low} and {value_high}")
    gone, size = _magnitude_above(x, low)
    gap = xp.where(high > low, high - low, beside(1.0, x))
    return _zero_where(gone, x * xp.where(size > high, beside(1.0, x), (1 - low / size) * high / gap))
