"""Orthonormal banks as lattices of rotations (Vaidyanathan, "Multirate Systems and Filter Banks")."""

import math
from typing import Any

import numpy as np

from ..._backends import Array, as_real, constant, entry, namespace, to_host
from ..._backends.arrays import label_of
from ..._backends.precision import deliver
from ..._backends.tracing import eager, refuse_gradient
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, as_taps
from ..._filters.rounding import tap_error
from ..._kept import kept
from .._extended import context
from .._halfband.designs import MAX_TAPS

_ACCURACY, _GROWTH = 1e-13, 100  # the second, of the taps' rounding
_HALF_PRECISIONS = {"float16": 2.0**-11, "bfloat16": 2.0**-8}
_MOST_IN_A_SERIES = 5  # angles; its terms double with each


@kept
def _tables(n: int, rank: int) -> list[Array]:
    """A step adds the pairs (lo, z⁻²hi) and (z⁻²hi, lo), weighted by a cosine and a sine with signs.

    Return those signs, the order of the terms where `lo` and `hi` lie end to end, and the terms of the first step.
    """
    signs = np.array([[[1.0, 1], [0, 0]], [[0, 0], [-1, 1]]]).reshape(2, *[1] * rank, 2, 2, 1)
    lo, hi, start = np.arange(n), n + (np.arange(n) - 2) % n, np.zeros(2 * n)
    start[0], start[-1] = 1, -1
    order = np.r_[lo, hi, hi, lo]
    return [signs[0], signs[1], order, start[order].reshape(*[1] * (rank - 1), 2, 2, n)]


def _by_rotations(angles: Array) -> Array:
    """Return `rec_lo` and `rec_hi`, as (..., 2, taps)."""
    xp, batch, n = namespace(angles), tuple(angles.shape[:-1]), 2 * int(angles.shape[-1]) + 2
    of_cosine, of_sine, order, terms = (constant(table, angles) for table in _tables(n, angles.ndim))
    every = xp.concat([math.pi / 4 - xp.sum(angles, axis=-1, keepdims=True), angles], axis=-1)
    every = xp.reshape(every, (*batch, n // 2, 1, 1, 1))
    turns = xp.cos(every) * of_cosine + xp.sin(every) * of_sine
    pair = xp.sum(turns[..., 0, :, :, :] * terms, axis=-3)
    for k in range(1, n // 2):
        terms = xp.take(xp.reshape(pair, (*batch, 2 * n)), order, axis=len(batch))
        pair = xp.sum(turns[..., k, :, :, :] * xp.reshape(terms, (*batch, 2, 2, n)), axis=-3)
    return pair


@kept
def _series(count: int) -> list[Array]:
    """Each tap is a sum of sinusoids of twice the sums of some angles. Return those multiples, phases and weights."""
    grid = np.moveaxis(np.indices([3] * count), 0, -1) * np.pi / 3
    weights = np.fft.fftn(_by_rotations(grid), axes=range(count), norm="forward")[(slice(2),) * count]
    weights = np.moveaxis(weights.reshape(2**count, 2, -1), 0, -1) * np.r_[1, [2] * (2**count - 1)]
    multiples = 2.0 * np.indices([2] * count).reshape(count, -1).T
    phases = np.repeat([0, np.pi / 2], 2**count)
    return [np.r_[multiples, multiples], phases, np.concatenate([weights.real, weights.imag], -1)]


@entry
def lattice_pair(angles: Array) -> Array:
    """Return `rec_lo` and `rec_hi` of one bank, stacked, in few operations: a network needs them at each step."""
    if not 0 < (count := int(angles.shape[0])) <= _MOST_IN_A_SERIES:
        return _by_rotations(angles)
    xp, (multiples, phases, weights) = namespace(angles), (constant(table, angles) for table in _series(count))
    return xp.sum(weights * xp.cos(xp.sum(multiples * angles, axis=-1) + phases), axis=-1)


@entry
def lattice(angles: Any) -> FilterBank:
    """Return the orthonormal bank of 2K taps, with a vanishing moment, that K − 1 free angles give.

    Any angles will do, and each such bank has some, so a gradient can move among these banks without constraints. No
    angle gives Haar's. Leading axes are a batch.

    Notes
    -----
    With θ₀ = π/4 − Σ angles, start from H = cos θ₀ + z⁻¹ sin θ₀ and G = −sin θ₀ + z⁻¹ cos θ₀. Each angle θ then turns
    them into H cos θ + z⁻² G sin θ and −H sin θ + z⁻² G cos θ. The last H is `rec_lo`.

    Examples
    --------
    >>> np.allclose(xwave.design.lattice([-np.pi / 12]).rec_lo, xwave.Wavelet("db2").rec_lo)
    True
    """
    angles = as_real(angles, "angles")
    if angles.ndim == 0:
        raise ValueError("angles must be an array, with those of a bank along its last axis, not a scalar")
    return FilterBank.orthogonal(_by_rotations(angles)[..., 0, :])


def _peeled(h: Array) -> Array:
    """Undo the rotations from the last. Each is the one that leaves least in the two taps that must go."""
    mp, angles = context(), []
    while len(h) > 2:
        g = h[::-1] * (-1) ** np.arange(1, len(h) + 1)
        angles.append(mp.atan2(2 * (h[-2:] @ g[-2:]), g[-2:] @ g[-2:] - h[-2:] @ h[-2:]) / 2)
        h = (h * mp.cos(angles[-1]) - g * mp.sin(angles[-1]))[:-2]
    return np.array(angles[::-1], float)


def _orthonormal(h: Array) -> Array:
    """Take Newton's steps of least size towards Σ_k h_k · h_(k+2j) = δ_j."""
    mp, n = context(), len(h)
    for _ in range(4):
        long = np.pad(h, n)
        slopes = np.array([long[n + j : 2 * n + j] + long[n - j : 2 * n - j] for j in range(0, n, 2)])
        slopes = slopes[(slopes != 0).any(axis=1)]
        misses = slopes @ h / 2 - (np.arange(len(slopes)) == 0)
        weights = mp.lu_solve(mp.matrix((slopes @ slopes.T).tolist()), mp.matrix(misses.tolist()))
        h = h - np.array(list(weights)) @ slopes
    return h


@entry
@eager
def lattice_angles(bank: Any) -> Array:
    """Return the angles for which `lattice` gives an orthonormal `FilterBank` or `Wavelet`, of up to 128 taps.

    The result has the library and precision of the taps. Past about 30 taps this takes seconds, since the rotations can
    only be undone for taps that are orthonormal to many more digits.

    Raises
    ------
    DesignError
        If the bank is not orthonormal with a vanishing moment, to within the rounding of its taps.

    Examples
    --------
    >>> np.degrees(xwave.design.lattice_angles(xwave.design.daubechies(2)))
    array([-15.])
    """
    filters = getattr(bank, "filter_bank", bank)
    if isinstance(filters, str) or not isinstance(filters, list | tuple) or len(filters) != 4:
        raise TypeError(f"bank must be a FilterBank or a Wavelet, such as xwave.Wavelet('db4'), not {bank!r}")
    dec_lo, given = as_taps(filters[0], "the taps"), as_taps(filters[2], "the taps")
    refuse_gradient(given, "lattice_angles")
    h = to_host(given).astype(float)
    if h.ndim != 1 or len(h) % 2:
        raise ValueError(f"this needs one bank of an even number of taps, not filters of shape {h.shape}")
    integer("the number of taps", len(h), 2, MAX_TAPS)
    half = 4 * _HALF_PRECISIONS.get(label_of(filters[2]), 0) if hasattr(filters[2], "dtype") else 0
    tolerance = half or min(max(_GROWTH * tap_error(to_host(given)), _ACCURACY), 1e-3)
    misses = np.correlate(h, h, "full")[len(h) - 1 :: 2] - (np.arange(len(h) // 2) == 0)
    miss = np.abs([*misses, h.sum() - math.sqrt(2), *(to_host(dec_lo)[::-1] - h)]).max()
    if not miss <= max(tolerance, 1e-9):
        raise DesignError(f"a lattice needs an orthonormal bank whose taps sum to √2; this one is off by {miss:.1e}")
    exact = np.array(list(map(context().mpf, h)))
    for step in (np.asarray, _orthonormal):
        angles = _peeled(exact := step(exact))
        if np.abs(lattice(angles).rec_lo - h).max() <= (half / 2 or max(tolerance, _GROWTH * miss)):
            return deliver(angles, given)
    raise DesignError(f"the angles of this bank of {len(h)} taps cannot be found to {tolerance:.0e}; use a shorter one")
