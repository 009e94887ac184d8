"""An FFT would spread one NaN over the whole signal. So gaps are filled first, and their neighbourhood marked after."""

from typing import Any

import numpy as np

from .._backends import Array, constant, has_values, kind, namespace, promoted, real_dtype, zeros
from .._backends.arrays import counting

_NONE = 2**30  # the distance to a sample that does not exist


def gaps_in(x: Array) -> Array | None:
    """Return where `x` is not finite; None if it is known to be, without waiting for a device."""
    xp = namespace(x)
    finite = xp.isfinite(x)
    on_host = kind(x) == "numpy" or (kind(x) == "torch" and x.is_cpu and has_values(finite))
    return None if on_host and xp.all(finite) else ~finite


def with_zeros_in_gaps(x: Array) -> tuple[Array, Array | None]:
    """Return `x` with 0 in its gaps, and where they are."""
    bad = gaps_in(x)
    return x if bad is None else namespace(x).where(bad, zeros((), x), x), bad


def _shares(behind: Array, ahead: Array, dtype: Any) -> Array:
    """Return the weight of the good sample behind, on the line to that ahead. Past the last one the line is level."""
    xp = namespace(behind)
    before, after = xp.astype(behind < _NONE, dtype), xp.astype(ahead < _NONE, dtype)
    behind, ahead = xp.astype(behind, dtype), xp.astype(ahead, dtype)
    return before * (1 - after * behind / xp.maximum(behind + ahead, xp.ones_like(ahead)))


def bridged(x: Array) -> tuple[Array, Array | None]:
    """Return `x` with a straight line across each gap, and where they are. A step would ring far from its gap."""
    x, bad = with_zeros_in_gaps(x)
    if bad is None:
        return x, None
    xp, n, (behind, ahead) = namespace(x), int(x.shape[-1]), _distances(~bad)
    at = xp.reshape(counting(n, x), (*(1,) * (x.ndim - 1), n))
    back, on = (xp.where(distance < _NONE, distance, xp.zeros_like(distance)) for distance in (behind, ahead))
    ends = at - back, at + on
    # PyTorch's `take_along_dim` would fix the batch of an exported program.
    before, after = (x.gather(-1, end) if kind(x) == "torch" else xp.take_along_axis(x, end, axis=-1) for end in ends)
    share = promoted(_shares(behind, ahead, real_dtype(x)), x)
    return xp.where(bad, share * before + (1 - share) * after, x), bad


def bridges_transposed(y: Array, bad: Array) -> Array:
    """Return the adjoint of `bridged`, for NumPy arrays: what lies in a gap goes to the samples at its ends."""
    behind, ahead = _distances(~bad)
    share, (*rows, at) = _shares(behind, ahead, float)[bad], np.nonzero(bad)
    result = np.where(bad, 0, y)
    for ends, weight in ((at - behind[bad], share), (at + ahead[bad], 1 - share)):
        np.add.at(result, (*rows, np.clip(ends, 0, y.shape[-1] - 1)), weight * y[bad])
    return np.where(bad, 0, result)


def _since(marks: Array, circular: bool) -> Array:
    """Return for each sample how far back the nearest marked one lies, or at least `_NONE`."""
    xp, n = namespace(marks), int(marks.shape[-1])
    distance, shift = xp.astype(~marks, xp.int32) * _NONE, 1
    while shift < n:
        behind = distance[..., n - shift :] if circular else xp.full_like(distance[..., :shift], _NONE)
        distance = xp.minimum(distance, xp.concat([behind, distance[..., : n - shift]], axis=-1) + shift)
        shift *= 2
    return distance


def _distances(marks: Array, circular: bool = False) -> tuple[Array, Array]:
    """Return how far the nearest marked sample lies behind each one, and how far ahead."""
    xp = namespace(marks)
    both = _since(xp.stack([marks, xp.flip(marks, axis=-1)], axis=-2), circular)
    return both[..., 0, :], xp.flip(both[..., 1, :], axis=-1)


def near_gaps(bad: Array, before: Array, after: Array, hop: int = 1, circular: bool = False) -> Array:
    """Tell for each row r and each `hop`-th sample t if one from t − before[r] to t + after[r] is bad."""
    sides = _distances(bad, circular)
    shape = (*(1,) * (bad.ndim - 1), -1, 1)
    behind, ahead = (
        distance[..., None, ::hop] <= constant(np.minimum(reach, bad.shape[-1]).astype(np.int32).reshape(shape), bad)
        for distance, reach in zip(sides, (before, after), strict=True)
    )
    return behind | ahead


def distance_to_gaps(bad: Array, circular: bool, like: Array) -> Array:
    """Return it for each sample, in the precision of `like`."""
    return namespace(bad).astype(namespace(bad).minimum(*_distances(bad, circular)), real_dtype(like))


def marked(y: Array, bad: Array) -> Array:
    """Return `y` with NaN where `bad`."""
    xp = namespace(y)
    if kind(y) == "numpy":
        np.copyto(y, np.nan, where=bad)
        return y
    if kind(y) == "jax":  # `debug_nans` would stop at a constant NaN, and XLA would simplify 0/0 away
        return xp.where(bad, xp.astype(xp.sqrt(-xp.astype(bad, real_dtype(y))), y.dtype), y)
    return xp.where(bad, zeros((), y) + np.nan, y)
