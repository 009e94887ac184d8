"""An FFT would spread one NaN over the whole signal. So gaps are filled first, and their neighbourhood marked after."""

import numpy as np

from .._backends import Array, beside, constant, has_values, kind, namespace, promoted, real_dtype, zeros


def gaps_in(x: Array) -> Array | None:
    """Return where `x` is not finite; None if it is known to be, without waiting for a device."""
    xp = namespace(x)
    finite = xp.isfinite(x)
    on_host = kind(x) == "numpy" or (kind(x) == "torch" and x.is_cpu and has_values(finite))
    return None if on_host and xp.all(finite) else ~finite


def with_mean_in_gaps(x: Array) -> tuple[Array, Array | None]:
    """Return `x` with the mean of each signal in its gaps, and where they are."""
    if (bad := gaps_in(x)) is None:
        return x, None
    xp = namespace(x)
    x, count = xp.where(bad, zeros((), x), x), xp.sum(xp.astype(~bad, real_dtype(x)), axis=-1, keepdims=True)
    return xp.where(bad, xp.sum(x, axis=-1, keepdims=True) / promoted(xp.maximum(count, beside(1.0, x)), x), x), bad


def _since(bad: Array, circular: bool) -> Array:
    """Return for each sample how far back the nearest bad one lies, or more than the length."""
    xp, n = namespace(bad), int(bad.shape[-1])
    distance, shift = xp.astype(~bad, xp.int32) * 2**30, 1
    while shift < n:
        behind = distance[..., n - shift :] if circular else xp.full_like(distance[..., :shift], 2**30)
        distance = xp.minimum(distance, xp.concat([behind, distance[..., : n - shift]], axis=-1) + shift)
        shift *= 2
    return distance


def near_gaps(bad: Array, before: Array, after: Array, hop: int = 1, circular: bool = False) -> Array:
    """Tell for each row r and each `hop`-th sample t if one from t − before[r] to t + after[r] is bad."""
    xp = namespace(bad)
    sides = _since(bad, circular), xp.flip(_since(xp.flip(bad, axis=-1), circular), axis=-1)
    shape = (*(1,) * (bad.ndim - 1), -1, 1)
    behind, ahead = (
        distance[..., None, ::hop] <= constant(np.minimum(reach, bad.shape[-1]).astype(np.int32).reshape(shape), bad)
        for distance, reach in zip(sides, (before, after), strict=True)
    )
    return behind | ahead


def marked(y: Array, bad: Array) -> Array:
    """Return `y` with NaN where `bad`."""
    xp = namespace(y)
    if kind(y) == "numpy":
        np.copyto(y, np.nan, where=bad)
        return y
    if kind(y) == "jax":  # `debug_nans` would stop at a constant NaN, and XLA would simplify 0/0 away
        return xp.where(bad, xp.astype(xp.sqrt(-xp.astype(bad, real_dtype(y))), y.dtype), y)
    return xp.where(bad, zeros((), y) + np.nan, y)
