"""Red noise, the process x[t] = α·x[t − 1] + e[t], as the background against which peaks are judged."""

from collections.abc import Callable

import numpy as np

from ..._backends import Array, beside, constant, is_complex, namespace, promoted, real_dtype, zeros
from ..._signals.gaps import marked

_BINS, _AT_ONCE = 2000, 2**21  # of a histogram of coherence; coefficients


def fitted(x: Array) -> tuple[Array, Array]:
    """Return α and the deviation of each signal, with an axis of length 1. That is NaN with no two neighbours."""
    xp, real, one = namespace(x), real_dtype(x), beside(1.0, x)
    known = xp.isfinite(x)

    def mean(y: Array, where: Array) -> Array:
        count = xp.maximum(xp.sum(xp.astype(where, real), axis=-1, keepdims=True), one)
        return xp.sum(xp.where(where, y, zeros((), y)), axis=-1, keepdims=True) / promoted(count, y)

    x = xp.where(known, x - mean(x, known), zeros((), x))
    peak = xp.max(xp.abs(x), axis=-1, keepdims=True)  # squares of the data itself could overflow
    x = x / promoted(xp.where(peak > 0, peak, one), x)
    powers, paired = xp.real(x * xp.conj(x)), known[..., 1:] & known[..., :-1]
    level = mean(powers[..., 1:] + powers[..., :-1], paired) / 2  # as in Burg's method, which keeps |α| below 1
    alpha = mean(x[..., 1:] * xp.conj(x[..., :-1]), paired) / promoted(xp.where(level > 0, level, one) * (1 + 1e-6), x)
    deviation = peak * xp.sqrt(xp.where(peak > 0, mean(powers, known), one))
    return alpha, marked(deviation, ~xp.any(paired, axis=-1, keepdims=True))


def mean_sizes(x: Array, omega: Array, weights: Array) -> Array:
    """Return the root of the mean power in each row for the noise that fits `x`, by the rule of `energy_rule`."""
    xp, (alpha, deviation), ones = namespace(x), fitted(x), (None,) * (x.ndim - 1)
    alpha, turns = alpha[..., None], constant(np.exp(1j * omega)[ones], x)
    gaps = turns - (alpha if is_complex(alpha) else xp.astype(alpha, turns.dtype))
    spectrum = (1 - xp.real(alpha * xp.conj(alpha))) / xp.real(gaps * xp.conj(gaps))
    return deviation * xp.sqrt(xp.sum(spectrum * constant(weights[ones], x), axis=-1))


def _simulated(rng: np.random.Generator, alpha: complex, shape: tuple[int, int], of_complex: bool) -> Array:
    from scipy.signal import lfilter

    shocks = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if of_complex else 0)
    shocks[:, 0] /= np.sqrt(1 - abs(alpha) ** 2)  # so that it starts in its steady state
    return lfilter([1], [1, -alpha], shocks).astype("F" if of_complex else "f")


def coherence_levels(
    coherence: Callable[[Array, Array], Array], alphas: Array, judged: Array, p: float, trials: int, seed: int
) -> Array:
    """Return the quantile `p` in each row, over the points that are `judged`, for independent noise of two `alphas`."""
    rng, (rows, n), together = np.random.default_rng(seed), judged.shape, max(_AT_ONCE // judged.size, 1)
    # Neighbouring points say nearly the same.
    columns = [np.flatnonzero(row)[:: max(row.sum() // 1024, 1)] for row in judged]
    counts = np.zeros((rows, _BINS))
    for done in range(0, trials, together):
        shape = min(together, trials - done), n
        squared = coherence(*(_simulated(rng, alpha, shape, is_complex(alphas)) for alpha in alphas))
        for r, at in enumerate(columns):
            counts[r] += np.bincount(
                (squared[:, r, at].ravel() * _BINS).astype(int).clip(max=_BINS - 1), minlength=_BINS
            )
    edges = np.linspace(0, 1, _BINS + 1)
    levels = np.array([np.interp(p * row.sum(), np.r_[0, row.cumsum()], edges) for row in counts])
    return np.where(levels > edges[-2], 1, levels)  # all of the last bin may lie at its end
