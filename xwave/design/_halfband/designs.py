"""Optimal half-band filters, and the orthonormal banks that are their spectral factors."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._backends import Array, Namespace, as_real, to_host
from ..._backends.precision import deliver, double_prototype, prototype
from ..._backends.tracing import eager
from ..._checks import DesignError, choice, integer, number
from ..._filters.bank import FilterBank
from .._factor.phase import PHASES, with_phase
from . import searches
from .equiripple import least_peak
from .family import Family, turning_points
from .optimum import Band, least_energy
from .pinned import Pinned
from .symmetric import symmetric_factor

MAX_TAPS = 128
_BASELINES = {"least_squares": searches.least_squares, "eigenfilter": searches.eigenfilter, "cooklev": searches.cooklev}


@dataclass(frozen=True, eq=False)
class Halfband:
    """A half-band product filter P, and its figures of merit.

    Attributes
    ----------
    coefficients : array, shape (2·taps − 1,)
        The taps of P, with centre tap 1.
    bernstein : array, shape (taps,)
        The Bernstein coefficients of p = P/2 as a polynomial in x = sin²(ω/2). They grow like 2^taps, so
        evaluate a long filter from `coefficients` instead.
    moments : int
        Half the number of zeros at z = −1. It can be one more than was asked for.
    stopband_energy : float
        ∫p² dx over the stop band.
    minimum : float
        The least value of P. If it is negative, P has no spectral factor.
    iterations : int
    """

    coefficients: Array
    bernstein: Array
    moments: int
    stopband_energy: float
    minimum: float
    iterations: int
    _pinned: Pinned | None = field(default=None, repr=False)


def even_taps(taps: int, most: int) -> int:
    """Check the length of an orthonormal low-pass filter."""
    taps = integer("taps", taps, 2)
    if taps % 2:
        raise ValueError(f"taps must be even for an orthonormal bank, not {taps}")
    if taps > most:
        raise DesignError(f"taps={taps} is past the limit of {most} for this design; use fewer taps, or daubechies")
    return taps


def stopband_edge(stopband: float) -> float:
    """Check a stop-band edge."""
    if not 0.5 <= number("stopband", stopband) < 1:
        raise ValueError(f"stopband is a fraction of Nyquist in [0.5, 1), not {stopband!r}")
    return float(stopband)


def _checked(taps: int, moments: int, stopband: float, peak: float | str | None) -> tuple[Band, int]:
    band = Band(even_taps(taps, MAX_TAPS), stopband_edge(stopband))
    if integer("moments", moments) > band.taps // 2:
        raise DesignError(f"moments={moments} needs at least {2 * moments} taps, not {taps}; add taps or ask for fewer")
    if isinstance(peak, str):
        choice("peak, unless it is a number,", peak, ["least"])
    elif peak is not None and not number("peak", peak) > 0:
        raise ValueError(f"peak must be positive, not {peak!r}")
    return band, int(moments)


def _exact(band: Band, moments: int, peak: float | str | None, work: Array) -> tuple[Pinned, int]:
    if isinstance(peak, str):
        return least_peak(moments, band)
    filt, iterations = least_energy(moments, band)
    if peak is None:
        return filt, iterations
    filt, more = searches.bounded(Family(filt, filt.moments, band, work), float(peak))
    return filt, iterations + more


def _has_optimum(taps: int, moments: int, stopband: float, peak: float | str | None) -> bool:
    try:
        _exact(*_checked(taps, moments, stopband, peak), peak, prototype(None))
    except ValueError:
        return False
    return True


def _grid_points(grid: Any, taps: int) -> Array:
    if grid is None:
        return np.linspace(0.5, 1, 11 * (taps - 1), endpoint=False)
    x = to_host(as_real(grid, "grid")).astype(float)
    if x.ndim != 1 or not ((x >= 0) & (x <= 1)).all():
        raise ValueError("grid must be a 1-D array of points x = sin²(ω/2), all in [0, 1]")
    return x


def _describe(family: Family, c: Array, iterations: int, like: Array, pinned: Pinned | None = None) -> Halfband:
    band, p = family.band, family.member(c)
    size = 2 * band.taps
    one_side = np.fft.irfft(2 * p(np.cos(np.pi * np.arange(band.taps + 1) / size) ** 2))[: band.taps]
    one_side[::2] = np.eye(1, band.taps // 2)[0]  # these are 1, 0, 0, ... by symmetry; drop their rounding
    centre, basis = family.bernstein_tail()
    tail = centre + basis @ c
    return Halfband(
        coefficients=deliver(np.concatenate([one_side[:0:-1], one_side]), like),
        bernstein=deliver(np.concatenate([1 - tail[::-1], tail]), like),
        moments=family.moments,
        stopband_energy=band.energy(p(band.nodes)),
        minimum=2 * float(p(turning_points(p, band)).min()) + 0.0,
        iterations=iterations,
        _pinned=pinned,
    )


@eager
def halfband(
    taps: int,
    moments: int,
    stopband: float = 0.5,
    *,
    method: str = "exact",
    peak: float | str | None = None,
    grid: Any = None,
    margin: float = 0.0,
    tolerance: float = 0.0,
    xp: Namespace | None = None,
) -> Halfband:
    """Design the half-band product filter of least stop-band energy.

    Parameters
    ----------
    taps : int
        The length of the low-pass filter that the result factors into: even, and at most 128.
    moments : int
        Its zeros at z = −1, from 0 to taps/2.
    stopband : float
        The edge of the stop band as a fraction of Nyquist, in [0.5, 1).
    method : {"exact", "grid", "least_squares", "eigenfilter", "cooklev"}
        ``"exact"`` keeps P ≥ 0 on the whole circle. ``"grid"`` is the method of Verma's thesis on half-band
        filters, which does so at given points only. The other three are its baselines, and usually dip below 0.
    peak : float or "least", optional
        A bound on P/2 in the stop band, for ``"exact"`` and ``"grid"``. For the first, "least" gives the equiripple
        filter, whose peak is the lowest.
    grid : array, optional
        For ``"grid"``: the points in x = sin²(ω/2). By default 11·(taps − 1) points spread over [0.5, 1).
    margin : float
        For ``"grid"``: the least value of P/2 at those points.
    tolerance : float
        For ``"grid"``: how far p may miss its bounds at those points. The thesis uses 1e-8, and its
        margins need that near x = 1, where p is all but 0.
    xp : array namespace, optional
        Where the quadratic programs run and the result lives.

    Raises
    ------
    DesignError
        If `peak` or `margin` cannot be met, or the stop band would lie below 1e-16.

    Examples
    --------
    >>> best = xwave.design.halfband(8, 1)
    >>> best.moments, round(best.stopband_energy, 8), best.minimum
    (2, 0.01247623, 0.0)
    """
    choice("method", method, ["exact", "grid", *_BASELINES])
    band, moments = _checked(taps, moments, stopband, peak)
    if method != "grid" and (grid is not None or margin != 0 or tolerance != 0):
        raise ValueError(f"grid, margin and tolerance belong to method='grid', not {method!r}; leave them out")
    if method in _BASELINES and peak is not None:
        raise ValueError(f"method={method!r} cannot bound the peak; use 'exact' or 'grid'")
    if method == "grid" and isinstance(peak, str):
        raise ValueError("peak='least' is for method='exact'; give a number, or leave the method out")
    if method == "cooklev" and moments == 0:
        raise ValueError("method='cooklev' needs at least one moment: with none, its best filter is a constant")
    if number("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must not be negative, but it is {tolerance!r}")
    like = prototype(xp)
    if method == "exact":
        filt, iterations = _exact(band, moments, peak, double_prototype(like))
        family = Family(filt, filt.moments, band, like)
        return _describe(family, np.zeros(family.size), iterations, like, filt)
    family = Family(least_energy(moments, band)[0], moments, band, double_prototype(like))
    if family.size:
        band.refuse_below_rounding(band.energy(family.centre(band.nodes)))
    if method == "grid":
        c, iterations = searches.on_grid(
            family,
            _grid_points(grid, band.taps),
            number("margin", margin),
            None if peak is None else float(peak),
            float(tolerance),
        )
    else:
        c, iterations = _BASELINES[method](family) if family.size else (np.zeros(0), 0)
    result = _describe(family, c, iterations, like)
    if margin > tolerance and result.minimum < -2:
        raise DesignError(
            f"margin={margin:g} can be met only by a response that falls to {result.minimum:.2g} off the grid, since p "
            f"is all but 0 near x = 1; pass a tolerance above the margin"
        )
    return result


def orthonormality_defect(h: Array) -> Array:
    """Return the even lags of h ⋆ h, less the unit impulse."""
    return np.correlate(h, h, "full")[len(h) - 1 :: 2] - np.eye(1, len(h) // 2)[0]


def verified(h: Array) -> Array:
    """Return the host filter `h` if it is orthonormal to 1e-14."""
    error = np.abs(orthonormality_defect(h)).max()
    if not error <= 1e-14:
        raise DesignError(f"the filter of {len(h)} taps is orthonormal only to {error:.1e}; use fewer taps")
    return h


@eager
def orthogonal(
    taps: int,
    moments: int,
    stopband: float = 0.5,
    *,
    peak: float | str | None = None,
    phase: str = "minimum",
    xp: Namespace | None = None,
) -> FilterBank:
    """Design the orthonormal bank of least stop-band energy: the spectral factor of an exact `halfband`.

    The bank is orthonormal to 1e-14. With ``moments = taps // 2`` it is Daubechies'.

    Parameters
    ----------
    taps : int
        The length of the filters: even, and at most 128. More taps give a deeper stop band.
    moments : int
        The vanishing moments, from 0 to taps/2. More give a smoother wavelet and a shallower stop band. Without
        any there is no scaling function, and the low-pass filter's sum is below √2.
    stopband : float
        Where the stop band begins, as a fraction of Nyquist in [0.5, 1). From 0.55 to 0.7 suits most uses.
    peak : float or "least", optional
        A bound on |H|²/2 in the stop band. "least" gives the equiripple bank, for a `stopband` above 0.5.
    phase : {"minimum", "maximum", "least_asymmetric", "linear"}
        Whether the energy of `rec_lo` comes first, last, or near its middle. "linear" gives symmetric, complex filters
        of the same magnitude; they exist for 4k + 2 taps.
    xp : array namespace, optional
        Where the result lives.

    Examples
    --------
    >>> xwave.design.orthogonal(taps=8, moments=2, stopband=0.6).rec_lo.round(4)
    array([ 0.4134,  0.7606,  0.4234, -0.0659, -0.2257,  0.0647,  0.0961,
           -0.0522])
    """
    choice("phase", phase, (*PHASES, "linear"))
    like, (band, moments) = prototype(xp), _checked(taps, moments, stopband, peak)
    if phase == "linear" and band.taps % 4 == 0:
        sides = ((band.taps - distance, band.taps + distance) for distance in range(2, MAX_TAPS, 4))
        found = (" or ".join(str(n) for n in pair if _has_optimum(n, moments, stopband, peak)) for pair in sides)
        nearest = next(filter(None, found), None)
        remedy = (
            f"works for {nearest}" if nearest else "needs 4k + 2 taps, and no such length meets the other arguments"
        )
        raise DesignError(f"no optimum of {taps} taps has a symmetric factor; phase='linear' {remedy}")
    filt, _ = _exact(band, moments, peak, double_prototype(like))
    h = symmetric_factor(filt) if phase == "linear" else with_phase(filt.factor(), phase)
    return FilterBank.orthogonal(deliver(verified(h), like))
