"""Optimal symmetric biorthogonal pairs, by sequential quadratic programming from several starts."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from ..._backends import Array, Namespace
from ..._checks import DesignError, integer
from ..._filters.bank import FilterBank, placed
from ..._filters.moments import convolution_matrix, symmetric_basis
from ..._kept import kept
from .._halfband.designs import stopband_edge
from .._halfband.optimum import Band

MAX_PAIR_TAPS = 40
_LEVELS, _CORRELATION, _GRID = 5, 0.95, 2048
_RANDOM_STARTS = 3

# objective(h, g) returns a value to minimise, and its gradients for h and for g.
Objective: TypeAlias = Callable[[Array, Array], tuple[float, Array, Array]]


def _cosines(omega: Array, taps: int) -> Array:
    """Return the matrix from symmetric taps to their real amplitude at `omega`."""
    return np.cos(np.outer(omega, np.arange(taps) - (taps - 1) / 2))


def _coding_loss(taps: int, dual_taps: int) -> Objective:
    """Return minus the coding gain in dB, as `properties.coding_gain` has it by default, from the amplitudes."""
    at = np.arange(_GRID)
    omega = 2 * np.pi * at / _GRID
    matrices = _cosines(omega, taps), _cosines(omega, dual_taps)
    source = (1 - _CORRELATION**2) / (1 + _CORRELATION**2 - 2 * _CORRELATION * np.cos(omega))

    terms = []  # the norm of each band's synthesis filter, then each band's variance
    for side, weights in enumerate((np.ones(_GRID), source)):
        for j, high in [*((j, 1) for j in range(1, _LEVELS + 1)), (_LEVELS, 0)]:
            # A band's filter is a product of amplitudes. A high-pass is the other side's low-pass, moved by π.
            chain = [side * _GRID + (at << i) % _GRID for i in range(j - 1)]
            chain.append((side ^ high) * _GRID + ((at << j - 1) + high * _GRID // 2) % _GRID)
            terms.append((0.5**j, weights, np.array(chain)))

    def objective(h: Array, g: Array) -> tuple[float, Array, Array]:
        amplitudes, loss, slopes = np.concatenate([matrices[0] @ h, matrices[1] @ g]), 0.0, np.zeros(2 * _GRID)
        for share, weights, index in terms:
            power = weights * amplitudes[index].prod(axis=0) ** 2
            loss += share * np.log((total := power.sum()) / _GRID)
            slopes += np.bincount(index.ravel(), np.tile(power * (2 * share / total), len(index)), 2 * _GRID)
        slopes = np.divide(slopes, amplitudes, out=slopes, where=slopes != 0) * 10 / np.log(10)
        return 10 * loss / np.log(10), slopes[:_GRID] @ matrices[0], slopes[_GRID:] @ matrices[1]

    return objective


def _leakage(taps: int, dual_taps: int, stopband: float) -> Objective:
    """Return the logarithm of the two filters' `properties.stopband_energy` together."""
    band = Band(max(taps, dual_taps), stopband)
    matrices = [_cosines(2 * np.arccos(band.nodes**0.5), n) / np.sqrt(2) for n in (taps, dual_taps)]

    def objective(h: Array, g: Array) -> tuple[float, Array, Array]:
        a, b = matrices[0] @ h, matrices[1] @ g
        energy = band.weights @ (a**4 + b**4)
        return (
            np.log(energy),
            4 * band.weights * a**3 @ matrices[0] / energy,
            4 * band.weights * b**3 @ matrices[1] / energy,
        )

    return objective


class _Pairs:
    """The symmetric pairs with given moments, as a vector x of their coordinates in two orthonormal bases."""

    def __init__(self, *bases: Array) -> None:
        self.bases, self.taps = bases, [basis.shape[1] for basis in bases]
        self.centre = sum(self.taps) // 2 - 1

    def filters(self, x: Array) -> tuple[Array, Array]:
        return x[: len(self.bases[0])] @ self.bases[0], x[len(self.bases[0]) :] @ self.bases[1]

    def coordinates(self, h: Array, g: Array) -> Array:
        return np.concatenate([self.bases[0] @ h, self.bases[1] @ g])

    def defect(self, x: Array) -> Array:
        """Return what keeps the product from being half-band, and h from summing to √2."""
        h, g = self.filters(x)
        even = np.convolve(h, g)[self.centre :: 2]
        return np.append(even - np.eye(1, len(even))[0], h.sum() - np.sqrt(2))

    def jacobian(self, x: Array) -> Array:
        h, g = self.filters(x)
        rows = [
            convolution_matrix(f, b.shape[1])[self.centre :: 2] @ b.T for f, b in zip((g, h), self.bases, strict=True)
        ]
        return np.vstack([np.hstack(rows), self.coordinates(np.ones(len(h)), 0 * g)])

    def restored(self, x: Array) -> Array | None:
        """Return a pair near `x` that reconstructs to rounding, by Newton's method, or None."""
        for _ in range(40):
            if not np.abs(x).max() < 100:
                return None
            if np.abs(defect := self.defect(x)).max() < 1e-15:
                return x
            x = x - np.linalg.lstsq(self.jacobian(x), defect)[0]
        return x if np.abs(self.defect(x)).max() < 5e-15 else None

    def starts(self) -> Iterator[Array]:
        """Yield windowed ideal filters with various cut-offs, some of them shaken."""
        rng = np.random.default_rng(0)
        for i, tilt in enumerate([0, 0.06, -0.06, 0.12, -0.12, *rng.uniform(-0.1, 0.1, _RANDOM_STARTS)]):
            ideal = [
                np.sinc((0.5 + sign * tilt) * (np.arange(n) - (n - 1) / 2)) * np.kaiser(n, 2 + i % 3)
                for n, sign in zip(self.taps, (-1, 1), strict=True)
            ]
            x = self.coordinates(*(np.sqrt(2) * f / f.sum() for f in ideal))
            yield x + (i > 4) * rng.normal(0, 0.03, len(x))


@kept
def _best(taps: int, dual_taps: int, moments: int, dual_moments: int, stopband: float | None) -> tuple[Array, Array]:
    from scipy.optimize import minimize

    pairs = _Pairs(symmetric_basis(taps, moments), symmetric_basis(dual_taps, dual_moments))
    freedom = sum(map(len, pairs.bases)) - (taps + dual_taps) // 4 - 1
    request = f"taps={taps} and dual_taps={dual_taps} with {moments} and {dual_moments} moments"
    if freedom < 0 or not all(map(len, pairs.bases)):
        raise DesignError(f"there is no symmetric pair of {request}; ask for fewer moments")
    objective = _coding_loss(taps, dual_taps) if stopband is None else _leakage(taps, dual_taps, stopband)

    def value_and_slope(x: Array) -> tuple[float, Array]:
        value, *slopes = objective(*pairs.filters(x))
        return value, pairs.coordinates(*slopes)

    constraints, found = {"type": "eq", "fun": pairs.defect, "jac": pairs.jacobian}, []
    with np.errstate(all="ignore"):
        for x in pairs.starts():
            if freedom:
                x = minimize(
                    value_and_slope,
                    x,
                    jac=True,
                    method="SLSQP",
                    constraints=constraints,
                    tol=1e-11,
                    options={"maxiter": 200},
                ).x
            if (restored := pairs.restored(x)) is not None:
                found.append(restored)
    if not found:
        raise DesignError(
            f"found no real symmetric pair of {request}; ask for fewer moments, or lengths nearer each other"
        )
    h, g = pairs.filters(min(found, key=lambda x: value_and_slope(x)[0]))
    return (h + h[::-1]) / 2, (g + g[::-1]) / 2


def biorthogonal(
    taps: int,
    dual_taps: int,
    moments: int,
    dual_moments: int,
    *,
    stopband: float | None = None,
    xp: Namespace | None = None,
) -> FilterBank:
    """Design the symmetric biorthogonal pair of highest coding gain. It reconstructs to 1e-14.

    Parameters
    ----------
    taps, dual_taps : int
        The lengths of `rec_lo` and of `dec_lo`, at most 40. Their sum is a multiple of 4.
    moments, dual_moments : int
        The least numbers of their zeros at z = −1. A symmetric filter has an even number if its length is odd, and
        an odd one if it is even.
    stopband : float, optional
        Minimise instead the two filters' energies above this fraction of Nyquist, added together.

    Notes
    -----
    The gain is `properties.coding_gain` with its defaults. The problem is not convex; the result is the best of the
    local optima from eight starts.

    Examples
    --------
    >>> round(float(xwave.properties.coding_gain(xwave.design.biorthogonal(11, 17, 2, 2))), 2)
    9.96
    """
    taps, dual_taps = integer("taps", taps, 2, MAX_PAIR_TAPS), integer("dual_taps", dual_taps, 2, MAX_PAIR_TAPS)
    if extra := (taps + dual_taps) % 4:
        nearest = dual_taps - extra if dual_taps - extra >= 2 else dual_taps + 4 - extra
        raise ValueError(f"taps + dual_taps must be a multiple of 4, not {taps} + {dual_taps}; try dual_taps={nearest}")
    counts = integer("moments", moments, 1), integer("dual_moments", dual_moments, 1)
    h, g = _best(taps, dual_taps, *counts, None if stopband is None else stopband_edge(stopband))
    return placed(FilterBank.biorthogonal(g, h), xp)
