"""Poisson counts as data with Gaussian noise of deviation 1, and back."""

import math

from ..._backends import Array, beside, has_values, is_complex, kind, namespace
from ..._backends.arrays import is_on_cpu

_LEAST = 2 * math.sqrt(3 / 8)


def _not_negative(x: Array) -> Array:
    if is_on_cpu(x) and has_values(x) and namespace(x).any((x < 0) & (x > -math.inf)):
        raise ValueError(
            "noise='poisson' needs counts, but x has negative values; give the data before any offset or gain"
        )
    return x


def stabilised(x: Array) -> Array:
    """Apply Anscombe's transform."""
    if is_complex(x):
        raise TypeError("noise='poisson' needs counts, not complex numbers")
    x = x.map_blocks(_not_negative, meta=x._meta) if kind(x) == "dask" else _not_negative(x)
    return 2 * namespace(x).sqrt(namespace(x).where(x > -math.inf, x + 3 / 8, -x))


def intensities(y: Array) -> Array:
    """Apply Mäkitalo and Foi's closed form of the inverse that has no bias."""
    xp = namespace(y)
    y = xp.maximum(y, beside(_LEAST, y))
    root, inverse = math.sqrt(1.5), 1 / y
    return xp.maximum(
        y * y / 4 - 1 / 8 + inverse * (root / 4 + inverse * (5 * root / 8 * inverse - 11 / 8)), beside(0.0, y)
    )
