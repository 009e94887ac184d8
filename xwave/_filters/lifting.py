"""Factor a bank into lifting steps, by the Euclidean algorithm of Daubechies and Sweldens.

For symmetric filters of odd lengths the steps are symmetric too, and unique: the longer filter loses its outer taps to
two shifted copies of the shorter, until each is one tap.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._backends import Array
from .._kept import kept
from .._operations.lifting import Scheme, Step
from .bank import FilterBank

_ROUNDED = 2e-5  # what taps that were printed to five places may be off by
_MOST_GROWTH = 1e3


def _trimmed(taps: Array, tolerance: float = 0) -> tuple[Array, int]:
    """Return a filter without the zeros at its ends, and where its middle was."""
    kept = np.flatnonzero(np.abs(taps) > tolerance * np.abs(taps).max())
    return (taps[kept[0] : kept[-1] + 1], int(kept[0] + kept[-1]) // 2) if len(kept) else (taps[:0], 0)


def _added(a: Array, b: Array) -> Array:
    """Add two filters of odd lengths, middle to middle."""
    length = max(len(a), len(b))
    return np.pad(a, (length - len(a)) // 2) + np.pad(b, (length - len(b)) // 2)


def _spread(weights: Array) -> Array:
    """Return the weights of a step as a filter on the whole signal."""
    taps = np.zeros(2 * len(weights) - 1)
    taps[::2] = weights
    return taps


def stages(scheme: Scheme) -> Iterator[list[Array]]:
    """Yield the filters that make the two halves from the signal, after each step of a mirrored scheme."""
    filters = [np.ones(1), np.ones(1)]
    for target, _, weights, _ in scheme.steps:
        filters[target] = _added(filters[target], np.convolve(filters[1 - target], _spread(np.array(weights))))
        yield list(filters)


def _euclid(filters: list[Array], low: int) -> Scheme | None:
    found: list[tuple[int, Array]] = []
    while len(filters[0]) + len(filters[1]) > 2:
        longer = int(len(filters[1]) > len(filters[0]))
        shift = (len(filters[longer]) - len(filters[1 - longer])) // 2
        if shift % 2 == 0:
            return None
        weights = np.zeros(shift + 1)
        weights[[0, -1]] = filters[longer][0] / filters[1 - longer][0]
        rest = filters[longer] - np.convolve(filters[1 - longer], _spread(weights))
        # In a bank that reconstructs, the next tap vanishes as well.
        rest = rest[2:-2] if len(rest) > 3 else rest[1:2]
        while len(rest) > 4 and abs(rest[0]) < 1e-9 * np.abs(rest).max():
            rest = rest[2:-2]
        filters[longer] = rest
        found.append((longer, _added(found.pop()[1], weights) if found and found[-1][0] == longer else weights))
    gains = float(filters[0][0]), float(filters[1][0])
    steps = [Step(t, t - len(w) // 2, tuple((w * gains[1 - t] / gains[t]).tolist())) for t, w in reversed(found)]
    return Scheme(tuple(steps), gains, low)


def _factored(bank: FilterBank) -> Scheme | str:
    (lo, middle), (hi, other) = (_trimmed(np.array(taps), 1e-14) for taps in bank[:2])
    if not (np.isfinite(bank[:2]).all() and len(lo) and len(hi)):
        return "its taps must be finite, and not all zero"
    if len(lo) == len(hi) == 2 and middle == other and np.allclose([lo[0], hi[0]], [lo[1], -hi[1]], 0, _ROUNDED):
        return Scheme((Step(1, 0, (-1.0,)), Step(0, 0, (0.5,), 0)), (float(lo.sum()), float(hi[0])), mirrored=False)
    if not all(len(f) % 2 and np.allclose(f, f[::-1], 0, _ROUNDED) for f in (lo, hi)) or (middle - other) % 2 == 0:
        return "only Haar and symmetric filters of odd lengths can, such as 'cdf9/7'"
    low = (len(bank.dec_lo) // 2 - middle) % 2  # as in mode "periodization"
    given = [(f + f[::-1]) / 2 for f in ((hi, lo) if low else (lo, hi))]
    if (scheme := _euclid(list(given), low)) is None or not scheme.steps:
        return "its filters do not reconstruct a signal"
    history = list(stages(scheme))
    # Each stage has determinant 1, so this bounds how much it and its inverse magnify a rounding error.
    if not (growth := max(np.abs(a).sum() * np.abs(b).sum() for a, b in history)) < _MOST_GROWTH:
        return f"its steps would magnify rounding errors {growth:.0e} times"
    misses = [np.abs(_added(f * gain, -g)).max() for f, gain, g in zip(history[-1], scheme.gains, given, strict=True)]
    return scheme if max(misses) < _ROUNDED * growth else f"its steps miss its taps by {max(misses):.0e}"


@kept
@np.errstate(all="ignore")
def factored(bank: FilterBank, name: str) -> Scheme:
    """Return the steps of a bank of real tuples."""
    if isinstance(scheme := _factored(bank), str):
        raise ValueError(f"{name} cannot be factored into lifting steps: {scheme}; use wavedecn")
    return scheme


@kept
def largest_gain(scheme: Scheme, levels: int) -> float:
    """Return a bound on any value in `levels` levels of steps without gains, over the largest sample."""
    if not scheme.mirrored:
        return 2
    history, cascade, norms = list(stages(scheme)), np.ones(1), [1.0]
    for _ in range(min(levels, 6)):
        cascade = np.convolve(_spread(cascade), history[-1][scheme.low])
        norms.append(float(np.abs(cascade).sum()))
    approximation = max(norms[-1] ** (j // 6) * norms[j % 6] for j in range(max(levels, 1)))
    return approximation * max(math.fsum(np.abs(f)) for stage in history for f in stage)
