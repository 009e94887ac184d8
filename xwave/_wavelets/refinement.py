"""The cascade: the filter that a tree of two-scale steps amounts to."""

import math

from .._backends import Array
from .._checks import MAX_LEVEL, integer, output_fits, whole
from .._signals.sums import resampled, resampled_length

MAX_POINTS = 2**26


def refinement_level(level: int, taps: int, least: int, name: str = "level") -> int:
    """Check a level at which filters of `taps` taps are to be refined."""
    level = integer(name, whole(level), least, MAX_LEVEL)
    output_fits(f"{name}={level}", [taps << level], MAX_POINTS)
    return level


def filtered(h: Array, x: Array, up: int, down: int) -> Array:
    """Return ``upfirdn(h, x, up, down)`` along the last axis, with a filter for each item of the batch."""
    taps, size = [h[..., j : j + 1] for j in range(h.shape[-1])], resampled_length(x.shape[-1], h.shape[-1], up, down)
    return resampled(taps, x, x.ndim - 1, up, down, 0, size)


def cascade(lowpass: Array, first: Array, level: int) -> Array:
    """Return `first`, then level − 1 times upsampled and filtered by `lowpass`; each step scaled by √2."""
    values = math.sqrt(2) * first
    for _ in range(level - 1):
        values = filtered(math.sqrt(2) * lowpass, values, 2, 1)
    return values
