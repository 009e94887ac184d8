"""The filter that `cwt` applies at each scale s.

Cell edges lie 1/s apart from the wavelet's lower bound. A tap is √s times the integral of ψ* over a cell, the last
cell first. One more tap comes before them all and takes their sum away, as PyWavelets' does.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array, to_host
from ..._checks import output_fits
from ..._kept import kept
from ..._wavelets.continuous import ContinuousWavelet, closed_form
from ..._wavelets.frequencies import integrate_wavelet
from ..._wavelets.refinement import MAX_POINTS
from .convolution import Kernel

# Gauss–Legendre rules, and the radians of a sinusoid over which each is exact to rounding.
_RULES = ((2, 1e-3), (3, 0.03), (4, 0.18), (6, 1.1), (12, 9.0))


def _kernel(edges: int, scale: float, n: int, taps: Callable[[int, int], Array]) -> Kernel:
    """Keep of the ``edges + 1`` taps those that `n` samples can feel. taps(first, stop) computes them unscaled."""
    if edges < 2:
        raise ValueError(f"scale {scale:g} is too small: the wavelet is narrower than a sample; use a larger one")
    first, stop = max(edges // 2 - n + 1, 0), min(edges // 2 + n, edges + 1)
    return Kernel(stop - first, edges // 2 - first, lambda: math.sqrt(scale) * taps(first, stop).conj())


def sampled_kernels(wavelet: Any, scales: Array, n: int, precision: int, real: Any) -> list[Kernel]:
    """PyWavelets' kernels, which read each edge from a running sum over 2^precision points."""
    integral, t = integrate_wavelet(wavelet, precision)
    t = t.astype(real)  # it finds the cells in the precision of the data, and that decides where their edges fall

    def kernel(scale: Any) -> Kernel:
        output_fits(f"scale {scale:g}", [int(float(scale) * float(t[-1] - t[0])) + 1], MAX_POINTS)
        edges, cell = math.ceil(scale * (t[-1] - t[0]) + 1), scale * (t[1] - t[0])
        while edges and int(np.float64(edges - 1) / cell) >= len(integral):
            edges -= 1

        def taps(first: int, stop: int) -> Array:
            at = edges - np.arange(first, stop + 1, dtype=float)
            points = np.clip((at / cell).astype(int), 0, len(integral) - 1)
            return -np.diff(np.where((at >= 0) & (at < edges), integral[points], 0))

        return _kernel(edges, float(scale), n, taps)

    return list(map(kernel, scales))


@kept
def _gauss_legendre(nodes: int, panels: int) -> tuple[Array, Array]:
    """Return the points and weights of a composite rule on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return ((np.arange(panels)[:, None] + (points + 1) / 2) / panels).ravel(), np.tile(weights, panels) / (2 * panels)


def _by_quadrature(wavelet: ContinuousWavelet, starts: Array, width: float) -> Array:
    radians = wavelet._highest_frequency() * width
    nodes, reach = next((rule for rule in _RULES if radians <= rule[1]), _RULES[-1])
    points, weights = _gauss_legendre(nodes, math.ceil(radians / reach))
    return width * np.einsum("ij,i->j", wavelet._psi(starts + width * points[:, None]), weights)


def _by_spline(wavelet: Any) -> tuple[Callable[[Array, float], Array], float, float]:
    """Integrate a wavelet of the user's own, which is known only by its samples. Also return its bounds."""
    from scipy.interpolate import CubicSpline

    psi, t = map(to_host, wavelet.wavefun(14))
    integral = CubicSpline(t, psi).antiderivative()
    return lambda starts, width: integral(starts + width) - integral(starts), float(t[0]), float(t[-1])


def exact_kernels(wavelet: Any, scales: Array, n: int) -> list[Kernel]:
    """The limit of `sampled_kernels` at infinite precision, with more cells where the default bounds would cut ψ."""
    integrate: Callable[[Array, float], Array]
    if known := closed_form(wavelet):
        integrate, lower, upper = partial(_by_quadrature, known), float(known.lower_bound), float(known.upper_bound)
        left, right = known._needed_bounds()
        if (radians := known._highest_frequency() * (right - left)) > MAX_POINTS:
            raise ValueError(
                f"the wavelet {known.name!r} has about {radians / (2 * math.pi):.0e} cycles between its bounds, too "
                "many to integrate; use a lower centre frequency or a narrower wavelet"
            )
    else:
        integrate, lower, upper = _by_spline(wavelet)
        left, right = lower, upper
    if not lower < upper:
        raise ValueError(f"the wavelet's lower_bound {lower:g} must be below its upper_bound {upper:g}")

    def kernel(scale: float) -> Kernel:
        output_fits(f"scale {scale:g}", [int(scale * (upper - lower)) + 1], MAX_POINTS)
        edges = math.floor(scale * (upper - lower) * (1 + 1e-12)) + 1
        # Whole cells on both sides alike keep the alignment. Those past a bound that the user set stay empty.
        before, after = math.ceil(scale * (lower - left)), math.ceil(scale * (right - upper))
        more = max(before, after) if edges > 1 else 0
        cells = range(-before, edges - 1 + after)

        def taps(first: int, stop: int) -> Array:
            cell = edges - 1 + more - np.arange(first, stop)
            values = np.zeros(len(cell), complex if wavelet.complex_cwt else float)
            inside = (cell >= cells.start) & (cell < cells.stop)
            values[inside] = integrate(lower + cell[inside] / scale, 1 / scale)
            if (last := cell == cells.stop).any():
                unseen = lower + np.arange(cells.start, max(cell[-1], cells.start)) / scale
                values[last] = -values.sum() - integrate(unseen, 1 / scale).sum()
            return values

        return _kernel(edges + 2 * more, scale, n, taps)

    return list(map(kernel, scales.astype(float).tolist()))
