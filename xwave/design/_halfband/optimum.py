"""The non-negative half-band filter of least stop-band energy.

At the optimum of that quadratic program, the points where p touches zero and their multipliers form a
quadrature rule for a positive weight, exact for K moments, where K is the number of free parameters. So
it is the Gauss rule, with K/2 points, or for odd K the Radau rule, which adds a vanishing moment. Every
optimum is therefore a `Pinned` filter, and Newton's method need only find its touching points.
"""

import numpy as np

from ..._backends import Array
from ..._checks import DesignError
from ..._kept import kept
from .pinned import Pinned

ROUNDING = 1e-16


class Band:
    """The stop band 0 ≤ u ≤ `edge`, with a Gauss–Legendre rule that is exact for p²."""

    def __init__(self, taps: int, stopband: float) -> None:
        self.taps, self.stopband = taps, stopband
        self.edge = min(float(np.cos(np.pi * stopband / 2) ** 2), 0.5)
        nodes, weights = _legendre(taps)
        self.nodes, self.weights = self.edge * (nodes + 1) / 2, self.edge * weights / 2

    def energy(self, values: Array) -> float:
        """Return ∫p² from the values of p at the nodes."""
        return float(self.weights @ values**2)

    def refuse_below_rounding(self, energy: float) -> None:
        if not energy >= ROUNDING**2 * self.edge:
            raise DesignError(
                f"with taps={self.taps} and stopband={self.stopband:g} the stop band sinks below rounding "
                f"({ROUNDING:g}); use fewer taps, or a stopband nearer 0.5"
            )


@kept
def _legendre(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


def null_functions(moments: int, touches: Array, u: Array) -> tuple[Array, Array]:
    """Return (1 − 2u)(ux)^moments Π_{j≠i} f_j² in column i, and the f_j = ux − y_j(1 − y_j).

    Times any polynomial in ux, these can be added to p without harming its half-band symmetry or moments.
    """
    v = (u * (1 - u))[:, None]
    f = v - touches * (1 - touches)
    squares = np.pad(f**2, ((0, 0), (1, 1)), constant_values=1)
    before, after = np.cumprod(squares, axis=1), np.cumprod(squares[:, ::-1], axis=1)[:, ::-1]
    return (1 - 2 * u[:, None]) * v**moments * before[:, :-2] * after[:, 2:], f


def touch_slopes(filt: Pinned, u: Array) -> tuple[Array, Array]:
    """Return ∂p/∂y_i at `u` in column i, and that divided by −f_i.

    It is the one null function with the slope of −p′ at y_i and double zeros at the other touches.
    """
    y, x = filt.touches, 1 - filt.touches
    others, f = null_functions(filt.moments, y, u)
    scaled = others * 2 * filt.rest(x) / (x**filt.moments * np.prod(x[:, None] - y, axis=1) ** 2)
    return -scaled * f, scaled


def even_touches(moments: int, pairs: int, edge: float) -> Array:
    """Return the touching points at which (ux)^L Π f² would ripple evenly over the stop band u ≤ `edge`."""
    from scipy.special import roots_jacobi

    v = edge * (1 - edge) * (roots_jacobi(pairs, 0.5, moments - 0.5)[0] + 1) / 2 if pairs else np.zeros(0)
    return 2 * v / (1 + np.sqrt(1 - 4 * v))


def _newton_step(filt: Pinned, band: Band) -> tuple[Array, float]:
    """Return the step in the touching points, and the share of the energy that it should save."""
    y, p = filt.touches, filt(band.nodes)
    slopes, scaled = touch_slopes(filt, band.nodes)
    gradient = (band.weights * p) @ slopes
    # The terms left out of this Hessian vanish at the optimum, and without them it is positive definite.
    hessian = (slopes.T * band.weights) @ slopes + np.diag((band.weights * p) @ scaled * (1 - 2 * y))
    units = np.sqrt(np.diag(hessian))
    step = -np.linalg.solve(hessian / np.outer(units, units), gradient / units) / units
    return step, -float(gradient @ step) / band.energy(p)


def least_energy(moments: int, band: Band) -> tuple[Pinned, int]:
    """Return the optimal filter with at least `moments` moments, and the number of Newton steps."""
    pairs, odd = divmod(band.taps // 2 - moments, 2)
    moments += odd
    if pairs == 0:
        return Pinned(moments, np.zeros(0)), 0
    filt = Pinned(moments, even_touches(moments, pairs, band.edge))
    energy = band.energy(filt(band.nodes))
    for iteration in range(1, 200):
        band.refuse_below_rounding(energy)
        step, gain = _newton_step(filt, band)
        if gain < 1e-12:  # quadratic convergence: this step leaves nothing that float64 could show
            return Pinned(moments, filt.touches + step), iteration
        for length in 0.5 ** np.arange(30):
            touches = filt.touches + length * step
            if (np.diff([0, *touches, band.edge]) > 0).all():
                trial = Pinned(moments, touches)
                if (lower := band.energy(trial(band.nodes))) < energy:
                    filt, energy = trial, lower
                    break
    raise DesignError(f"the design of {band.taps} taps did not converge; use fewer taps, or a stopband nearer 0.5")
