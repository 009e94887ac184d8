"""Half-band filters on the quincunx lattice, from Bernstein polynomials in two variables.

With x = sin²(ω₁/2) and y = sin²(ω₂/2), p = Σ e_ij·b_i(x)·b_j(y) is half-band when e_ij + e_(N−i)(N−j) = 1. It has L
moments, a zero of order 2L at (π, π), when e_ij = 0 for i + j > 2N − L.
"""

import math

import numpy as np

from ..._backends import Array, Namespace
from ..._backends.limits import one_blas_thread
from ..._backends.precision import deliver, prototype
from ..._checks import DesignError, integer
from ..._filters.moments import binomial_taps
from ..._kept import kept
from .._qp import solve_qp
from .designs import stopband_edge

MAX_ORDER, MAX_FREE_ORDER = 16, 8
_DIP, _LEAST_RMS = 1e-5, 1e-9  # of p in the stop band
_GRID = 161


def _basis(order: int, omega: Array) -> Array:
    i, half = np.arange(order + 1), omega[..., None] / 2
    return np.array([math.comb(order, k) for k in i]) * np.sin(half) ** (2 * i) * np.cos(half) ** (2 * (order - i))


def _directions(order: int, moments: int) -> Array:
    """Return the maximally flat e, and then the changes that keep it symmetric, half-band and of these moments."""
    i, j = np.indices((order + 1, order + 1))
    free = (i <= j) & (order < i + j) & (i + j <= 2 * order - moments)
    units = np.array([(i == a) & (j == b) | (i == b) & (j == a) for a, b in np.argwhere(free)], float)
    changes = [unit - unit[::-1, ::-1] for unit in units]
    return np.array([(1 + np.sign(order - i - j)) / 2, *changes])


def _at(e: Array, first: Array, second: Array) -> Array:
    """Return p at points, (..., points), for coefficients (..., N + 1, N + 1)."""
    return np.sum(_basis(e.shape[-1] - 1, first) @ e * _basis(e.shape[-1] - 1, second), axis=-1)


def _quadrature(order: int, stopband: float) -> tuple[Array, Array, Array]:
    """Return points, and weights of mean squares by dx·dy, on the triangle ω₁ + ω₂ ≥ 2π·stopband."""
    nodes, weights = np.polynomial.legendre.leggauss(4 * order + 12)
    u, v = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    first, second = (np.pi - 2 * np.pi * (1 - stopband) * u * share for share in (v, 1 - v))
    weights = np.outer(weights, weights) * u * np.sin(first) * np.sin(second)
    return first.ravel(), second.ravel(), weights.ravel() / weights.sum()


def _dips(e: Array) -> tuple[Array, Array]:
    """Return low points of p. A valley may be narrower than the grid, so searches start where one crosses a line."""
    from scipy.ndimage import minimum_filter

    grid = np.linspace(0, np.pi, _GRID)
    basis = _basis(len(e) - 1, grid)
    p = basis @ e @ basis.T
    first, second = grid[np.array(np.nonzero(p == minimum_filter(p, (1, 3))))]
    steps, points = np.mgrid[-2:3, -2:3].reshape(2, -1, 1) * grid[1] / 2, np.arange(len(first))
    for _ in range(10):
        around = np.clip(np.array([first, second])[:, None] + steps, 0, np.pi)
        best = _at(e, *around.reshape(2, -1)).reshape(around.shape[1:]).argmin(axis=0)
        (first, second), steps = around[:, best, points], steps / 2
    return first, second


def _least_energy(directions: Array, stopband: float) -> Array:
    """Solve the quadratic program, with the dips of each solution as further constraints, until none is deep."""
    *points, weights = _quadrature(directions.shape[1] - 1, stopband)
    samples = (_at(directions, *points) * np.sqrt(weights)).T
    q, r = np.linalg.qr(samples[:, 1:])
    units = np.tensordot(np.linalg.inv(r).T, directions[1:], 1)  # orthonormal in the stop band
    free = directions[0] - np.tensordot(samples[:, 0] @ q, units, 1)
    rms, e = float(np.linalg.norm(_at(free, *points) * np.sqrt(weights))), free
    if rms < _LEAST_RMS:
        raise DesignError(
            f"the stop band would lie near {rms:.0e}, past the limit of {_LEAST_RMS:g}; lower stopband or order"
        )
    held = np.zeros((2, 0))
    for _ in range(300):
        dips = np.array(_dips(e))
        if (depths := _at(e, *dips)).min() > -_DIP * rms:
            return e
        deep = np.argsort(depths)[: np.sum(depths < -_DIP * rms / 4)]
        held = np.c_[held, dips[:, deep[:: len(deep) // 16 + 1]]]
        solved = solve_qp(np.eye(len(units)), np.zeros(len(units)), _at(units, *held), -_at(free, *held) / rms)
        e = free + rms * np.tensordot(solved.x, units, 1)
    raise DesignError("the diamond design did not converge; lower order, or change stopband")


@kept
def _taps(order: int, moments: int, stopband: float) -> Array:
    directions = _directions(order, moments)
    e = directions[0]
    if len(directions) > 1:
        with one_blas_thread():
            e = _least_energy(directions, stopband)
    k = np.arange(2 * order + 1)
    sines = [binomial_taps(2 * i) * (-1.0) ** (k[: 2 * i + 1] - i) for i in range(order + 1)]
    basis = np.array(
        [math.comb(order, i) * np.convolve(s, binomial_taps(2 * (order - i))) for i, s in enumerate(sines)]
    )
    taps = 2 * basis.T @ e @ basis * ((k[:, None] + k) % 2)
    for mirror in (np.flipud, np.fliplr, np.transpose):
        taps = (taps + mirror(taps)) / 2
    taps[order, order] = 1
    return taps + 0.0


def diamond(order: int, moments: int | None = None, stopband: float = 0.6, *, xp: Namespace | None = None) -> Array:
    """Return a half-band filter of shape (2·order + 1)² that passes the diamond |ω₁| + |ω₂| < π, for `xwave.quincunx`.

    It has the symmetries of a square, the sum 2 and the centre 1. Its response P = 2p lies between 0 and 2.

    Parameters
    ----------
    order : int
        Up to 16; up to 8 with fewer moments than that.
    moments : int, optional
        P has a zero of twice this order at (π, π). The default, `order`, gives the maximally flat filter. With fewer,
        ∫p² dx dy over the stop band is least, where x = sin²(ω₁/2) and y = sin²(ω₂/2). Then p may dip below 0 by 1e-5
        of its root mean square there.
    stopband : float
        The stop band is |ω₁| + |ω₂| ≥ 2π·stopband, so this is its edge along the diagonal.

    Examples
    --------
    >>> 32 * xwave.design.diamond(2)
    array([[ 0., -1.,  0., -1.,  0.],
           [-1.,  0., 10.,  0., -1.],
           [ 0., 10., 32., 10.,  0.],
           [-1.,  0., 10.,  0., -1.],
           [ 0., -1.,  0., -1.,  0.]])
    """
    order = integer("order", order, 1, MAX_ORDER)
    moments = order if moments is None else integer("moments", moments, 1, order)
    stopband = stopband_edge(stopband)
    if moments < order > MAX_FREE_ORDER:
        raise ValueError(f"order={order} is past the limit of {MAX_FREE_ORDER} for a filter that is not maximally flat")
    return deliver(_taps(order, moments, stopband), prototype(xp))
