"""Ways to choose a member of a half-band family. Each also returns its count of iterations."""

import numpy as np

from ..._backends import Array
from ..._checks import DesignError
from .._qp import InfeasibleError
from .family import Family, extrema, turning_points
from .optimum import Band
from .pinned import Pinned

_MOST_EXCHANGES = 100
_MOST_COOKLEV_STEPS = 20


def _highest(filt: Pinned, band: Band) -> float:
    return float(filt(np.append(extrema(filt, 0, band.edge, band.taps)[1], band.edge)).max())


def bounded(family: Family, peak: float) -> tuple[Pinned, int]:
    """Return the non-negative filter of least energy with p ≤ `peak` in the stop band.

    Each exchange keeps the active constraints and adds the true extrema of the last solution. The bound only
    adds weight to the stop band, so this optimum too is pinned by its touching points.
    """
    band, centre = family.band, family.centre
    if _highest(centre, band) <= peak * (1 + 1e-12):
        return centre, 0
    unreachable = DesignError(
        f"peak={peak:g} is infeasible with taps={band.taps} and stopband={band.stopband:g}; "
        "raise peak or stopband (at 0.5 the edge itself has height 0.5), add taps, or ask for fewer moments"
    )
    if family.size == 0 or band.edge == 0.5:
        raise unreachable
    u, signs, iterations = np.zeros(0), np.zeros(0), 0
    c = np.zeros(family.size)
    for _ in range(_MOST_EXCHANGES):
        minima, maxima = extrema(family.member(c), 0, band.edge, band.taps)
        if len(minima) == len(centre.touches):
            filt = Pinned(centre.moments, minima)
            if _highest(filt, band) <= peak and np.allclose(
                filt(band.nodes), family.member(c)(band.nodes), rtol=0, atol=1e-7 * peak
            ):
                return filt, iterations
        u = np.concatenate([u, minima, maxima, [band.edge]])
        signs = np.concatenate([signs, np.ones(len(minima)), -np.ones(len(maxima) + 1)])
        try:  # aim a little under the bound, so that pinning the last dips to zero cannot break it
            c, result = family.constrained(u, signs, np.where(signs < 0, peak * (1 - 5e-8), 0))
        except InfeasibleError:
            raise unreachable from None
        iterations += result.iterations
        active = [int(i) for i in result.active]
        u, signs = u[active], signs[active]
    raise DesignError(f"peak={peak:g} is too near the least that taps={band.taps} can reach; raise it a little")


def on_grid(family: Family, x: Array, margin: float, peak: float | None, tolerance: float) -> tuple[Array, int]:
    """Verma's method: least energy with p ≥ `margin` at the points x, and p ≤ `peak` at those in the stop band."""
    capped = np.zeros(0) if peak is None else np.append(x[1 - x < family.band.edge], 1 - family.band.edge)
    u, signs = 1 - np.concatenate([x, capped]), np.repeat([1.0, -1.0], [len(x), len(capped)])
    bounds = np.where(signs > 0, margin, peak or 0.0) - signs * tolerance
    try:
        if family.size:
            c, result = family.constrained(u, signs, bounds)
            return c, result.iterations
        if (signs * (family.centre(u) - bounds) >= 0).all():
            return np.zeros(0), 0
    except InfeasibleError:
        pass
    raise DesignError(
        f"margin={margin:g} and peak={peak} are infeasible on this grid; "
        "lower margin, raise peak or tolerance, or keep the grid further from x = 1, where p is always 0"
    )


def least_squares(family: Family) -> tuple[Array, int]:
    """Least energy, with no regard for the sign of p."""
    return family.least_squares(family.sampled()), 1


def eigenfilter(family: Family) -> tuple[Array, int]:
    """Least energy for the norm of (1, α), where α are the free Bernstein coefficients.

    That is the Gram matrix's lowest eigenvector. Found as the highest of the inverse problem, it needs no
    small singular value.
    """
    to_bernstein = np.vstack([np.eye(1, family.size + 1), np.column_stack(family.bernstein_tail())])
    inverse = np.linalg.inv(np.linalg.qr(family.sampled(), mode="r"))
    weights = inverse @ np.linalg.svd(to_bernstein @ inverse)[2][0]
    return weights[1:] / weights[0], 1


def cooklev(family: Family) -> tuple[Array, int]:
    """From least squares, measure the energy from the level of the lowest dip instead, and repeat.

    Nothing makes this converge, so it stops after a fixed number of steps, perhaps with a dip left.
    """
    c, iterations = least_squares(family)
    previous = np.inf
    while iterations <= _MOST_COOKLEV_STEPS:
        p = family.member(c)
        points = turning_points(p, family.band)
        lowest = float(points[p(points).argmin()])
        if p(points).min() >= 0 or abs(lowest - previous) < 1e-9:
            break
        c, previous, iterations = family.least_squares(family.sampled(lowest)), lowest, iterations + 1
    return c, iterations
