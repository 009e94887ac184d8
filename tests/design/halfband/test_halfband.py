import math

import numpy as np
import pytest
import pywt
import quadprog
import scipy.stats

import xwave
from xwave import design

from ...backends import BACKENDS
from ..families.test_maxflat import orthonormality_error

METHODS = ["exact", "grid", "least_squares", "eigenfilter", "cooklev"]


def edge(x):
    return max(2 / np.pi * np.arcsin(np.sqrt(x)), 0.5)


def response(result, x):
    """p at the points x, from the taps."""
    taps = np.asarray(result.coefficients)
    return np.polynomial.chebyshev.chebval(1 - 2 * x, [0.5, *taps[len(taps) // 2 + 1 :]])


def gauss(low):
    nodes, weights = np.polynomial.legendre.leggauss(140)
    return low + (1 - low) * (nodes + 1) / 2, (1 - low) * weights / 2


def energy(h, stopband):
    x, weights = gauss(np.sin(np.pi * stopband / 2) ** 2)
    return weights @ (np.abs(np.polyval(h, np.exp(2j * np.arcsin(np.sqrt(x))))) ** 2 / 2) ** 2


def thesis_basis(taps, moments, x):
    """The Bernstein parametrization: p = v[0] + Σ α_k v[k]."""
    b = scipy.stats.binom.pmf(np.arange(taps)[:, None], taps - 1, x)
    return np.array([b[: taps // 2].sum(0), *(b[-1 - k] - b[k] for k in range(moments, taps // 2))])


def gram(taps, moments, low):
    x, weights = gauss(low)
    return thesis_basis(taps, moments, x) * weights @ thesis_basis(taps, moments, x).T


@pytest.mark.parametrize(
    ("x_s", "taps", "moments", "optimum", "daubechies"),
    [
        (0.6, 8, 2, 1.0878267e-3, 4.9694564e-3),
        (0.5, 8, 1, 1.2476228e-2, 2.0768077e-2),
        (0.5, 18, 7, 7.6934268e-3, 1.3807464e-2),
        (0.5, 24, 2, 4.0135235e-3, 1.1950091e-2),
        (0.5, 26, 2, 3.7569882e-3, 1.1479566e-2),
        (0.5, 36, 16, 5.2890297e-3, 9.7508146e-3),
    ],
)
def test_reference_energies(x_s, taps, moments, optimum, daubechies):
    """The references come from a quadratic program on 160,001 points."""
    assert design.halfband(taps, moments, edge(x_s)).stopband_energy == pytest.approx(optimum, rel=1e-6)
    assert design.halfband(taps, taps // 2, edge(x_s)).stopband_energy == pytest.approx(daubechies, rel=1e-6)


@pytest.mark.parametrize("taps", [*range(2, 66, 2), 128])
def test_every_number_of_moments(taps):
    previous, x = 0, np.linspace(0, 1, 4001)
    for moments in range(1, taps // 2 + 1, 1 if taps <= 64 else 9):
        best, h = design.halfband(taps, moments), design.orthogonal(taps, moments).rec_lo
        assert best.moments == moments + (taps // 2 - moments) % 2
        assert best.minimum == 0
        assert response(best, x).min() > -1e-14
        assert orthonormality_error(h) < 1e-14
        np.testing.assert_allclose(np.correlate(h, h, "full"), best.coefficients, rtol=0, atol=1e-14)
        alternating = (-1.0) ** np.arange(taps) * h
        assert (
            np.abs(alternating @ np.polynomial.legendre.legvander(np.linspace(-1, 1, taps), best.moments - 1)).max()
            < 1e-13
        )
        assert energy(h, 0.5) == pytest.approx(best.stopband_energy, rel=1e-10)
        assert best.stopband_energy >= previous * (1 - 1e-12)
        previous = best.stopband_energy


@pytest.mark.parametrize(("taps", "moments", "stopband"), [(64, 4, 0.6), (32, 2, 0.7), (24, 5, 0.8), (14, 1, 0.9)])
def test_deep_stop_bands_are_optimal(taps, moments, stopband):
    """A certificate from the bank alone: the gradient of the energy is a positive mix of p at its zeros."""
    best, h = design.halfband(taps, moments, stopband), design.orthogonal(taps, moments, stopband).rec_lo
    assert orthonormality_error(h) < 1e-14
    assert energy(h, stopband) == pytest.approx(best.stopband_energy, rel=1e-6, abs=0)
    zeros = np.roots(h)
    pairs = (taps // 2 - best.moments) // 2
    touches = sorted(zeros[(np.abs(np.abs(zeros) - 1) < 1e-5) & (zeros.imag > 0)].real, reverse=True)[:pairs]
    x, weights = gauss(np.sin(np.pi * stopband / 2) ** 2)
    weights = weights * np.abs(np.polyval(h, np.exp(2j * np.arcsin(np.sqrt(x))))) ** 2
    weights *= (2 * x - 1) * (x * (1 - x)) ** best.moments
    factors = (1 - 2 * x) ** 2 - np.square(touches)[:, None]
    for i in range(pairs):
        null = weights * np.prod(factors, axis=0) * np.prod(np.delete(factors, i, 0), axis=0)
        assert abs(null.sum()) < 1e-4 * np.abs(null).sum()


def test_grid_gives_the_tables_of_vermas_thesis():
    first = design.halfband(8, 2, edge(0.6), method="grid", grid=0.5 + 0.5 * np.arange(77) / 77)
    np.testing.assert_allclose(first.coefficients[:8:2] / 2, [-0.0152, 0.0476, -0.0830, 0.3006], atol=5e-5)
    assert first.minimum / 2 == pytest.approx(-7.6e-5, abs=1e-6)
    second = design.halfband(4, 1, method="grid", margin=0.00068175)
    np.testing.assert_allclose(second.coefficients[:4:2] / 2, [-0.0312, 0.2812], atol=5e-5)
    with pytest.raises(xwave.DesignError, match="negative"):
        design.spectral_factor(first)


@pytest.mark.parametrize(("taps", "moments", "peak"), [(12, 2, None), (10, 2, None), (12, 2, 0.04), (14, 2, 0.028)])
def test_exact_against_quadprog_on_a_fine_grid(taps, moments, peak):
    x_s = 0.62
    R, v = gram(taps, moments, x_s), thesis_basis(taps, moments, np.linspace(x_s, 1 - 1e-9, 20001))
    C, b = (v[1:], -v[0]) if peak is None else (np.hstack([v[1:], -v[1:]]), np.concatenate([-v[0], v[0] - peak]))
    sizes = np.linalg.norm(C, axis=0)
    a = np.append(1, quadprog.solve_qp(R[1:, 1:], -R[0, 1:], C / sizes, b / sizes)[0])
    result = design.halfband(taps, moments, edge(x_s), peak=peak)
    assert result.stopband_energy == pytest.approx(a @ R @ a, rel=2e-6)
    if peak:
        h = design.orthogonal(taps, moments, edge(x_s), peak=peak).rec_lo
        np.testing.assert_allclose(np.correlate(h, h, "full"), result.coefficients, rtol=0, atol=1e-14)
        assert peak * (1 - 1e-6) < response(result, np.linspace(x_s, 1, 20001)).max() <= peak


def test_baselines_against_their_definitions():
    R, x = gram(12, 3, 0.6), np.linspace(0, 1, 20001)
    lowest = np.linalg.eigh(R)[1][:, 0]
    definitions = {
        "least_squares": np.append(1, -np.linalg.solve(R[1:, 1:], R[0, 1:])),
        "eigenfilter": lowest / lowest[0],
    }
    for method, a in definitions.items():
        result = design.halfband(12, 3, edge(0.6), method=method)
        np.testing.assert_allclose(response(result, x), a @ thesis_basis(12, 3, x), atol=1e-10)
        assert result.minimum < -1e-3
    best, cooklev = (design.halfband(12, 3, edge(0.6), method=method) for method in ("exact", "cooklev"))
    assert cooklev.minimum < 0 or cooklev.stopband_energy > best.stopband_energy


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("taps", "moments"), [(20, 7), (16, 2), (6, 3)])
def test_fields_agree_and_zeros_never_split(method, taps, moments):
    result, x = design.halfband(taps, moments, 0.56, method=method), np.linspace(0, 1, 40001)
    p = response(result, x)
    np.testing.assert_allclose(design.bernstein(result.bernstein, x), p, atol=1e-11)
    assert not result.bernstein[-moments:].any()
    assert result.minimum == pytest.approx(2 * p.min(), abs=1e-6)
    nodes, weights = gauss(math.sin(0.28 * math.pi) ** 2)
    assert result.stopband_energy == pytest.approx(weights @ response(result, nodes) ** 2, rel=1e-9)


@pytest.mark.parametrize("name", ["strict", "jax", "jax-jit-x32", "torch", "cupy"])
def test_on_each_backend(name):
    with BACKENDS[name]() as backend:
        grid = design.halfband(8, 2, 0.6, method="grid", xp=backend.xp).coefficients
        h = design.orthogonal(8, 2, 0.6, peak=0.07, xp=backend.xp).rec_lo
        assert type(grid) is type(h) is type(backend.convert(np.ones(1)))
        tolerance = 1e-7 if backend.real == np.float32 else 1e-8
        np.testing.assert_allclose(
            backend.fetch(grid), design.halfband(8, 2, 0.6, method="grid").coefficients, atol=tolerance
        )
        np.testing.assert_allclose(backend.fetch(h), design.orthogonal(8, 2, 0.6, peak=0.07).rec_lo, atol=tolerance)


@pytest.mark.parametrize("phase", ["minimum", "maximum", "least_asymmetric"])
def test_phases_are_factors_of_one_halfband(phase):
    best, h = design.halfband(24, 4, 0.6), design.orthogonal(24, 4, 0.6, phase=phase).rec_lo
    np.testing.assert_allclose(np.correlate(h, h, "full"), best.coefficients, rtol=0, atol=1e-14)
    np.testing.assert_array_equal(design.spectral_factor(best, phase=phase), h)
    assert np.sign(round((np.arange(24) - 11.5) @ h**2 / 8)) == {"minimum": -1, "maximum": 1}.get(phase, 0)


def test_no_freedom_is_daubechies():
    np.testing.assert_allclose(design.orthogonal(40, 19, 0.9), pywt.Wavelet("db20").filter_bank, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"taps": 2000}, "limit of 128"),
        ({"taps": 64, "stopband": 0.9}, "below rounding"),
        ({"taps": 128, "moments": 60, "stopband": 0.9999}, "below rounding"),
        ({"moments": 9}, "needs at least 18 taps"),
        ({"peak": 0.1}, "infeasible"),
        ({"peak": 1e-6, "stopband": 0.6}, "infeasible"),
    ],
)
def test_out_of_range(arguments, words):
    with pytest.raises(xwave.DesignError, match=words):
        design.orthogonal(**{"taps": 16, "moments": 2} | arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"taps": 7}, "even"),
        ({"stopband": 0.4}, "fraction of Nyquist"),
        ({"method": "remez"}, "one of"),
        ({"margin": 0.1}, "belong to"),
        ({"method": "grid", "grid": [2.0]}, "all in"),
        ({"method": "grid", "grid": [1.0], "margin": 0.1}, "infeasible"),
        ({"method": "cooklev", "peak": 0.1}, "cannot bound"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        design.halfband(**{"taps": 8, "moments": 2} | arguments)


@pytest.mark.parametrize("taps", [4, 6, 8, 12])
def test_no_moments_against_a_program_in_the_taps(taps):
    lags, edge = np.arange(1, taps, 2), np.sin(0.3 * np.pi) ** 2
    nodes, weights = np.polynomial.legendre.leggauss(taps)

    def waves(x):
        return np.cos(np.outer(np.arccos(1 - 2 * x), lags))

    basis, weights = waves(edge + (1 - edge) * (nodes + 1) / 2), weights * (1 - edge) / 2
    bounds = waves(np.linspace(0.5, 1, 20_001))
    c = quadprog.solve_qp(basis.T * weights @ basis, -0.5 * weights @ basis, bounds.T, np.full(len(bounds), -0.5))[0]
    assert design.halfband(taps, 0, 0.6).stopband_energy == pytest.approx(weights @ (0.5 + basis @ c) ** 2, rel=1e-5)
    assert orthonormality_error(design.orthogonal(taps, 0, 0.6).rec_lo) < 1e-14


def test_a_margin_near_the_end_of_the_grid_needs_a_tolerance():
    row = {"method": "grid", "grid": np.linspace(0.75, 1, 11 * 17, endpoint=False), "margin": 9.157e-9}
    with pytest.raises(xwave.DesignError, match="pass a tolerance above the margin"):
        design.halfband(18, 8, **row)
    result = design.halfband(18, 8, **row, tolerance=1e-8)
    assert result.minimum > -0.01
    assert design.bernstein(result.bernstein, row["grid"]).min() == pytest.approx(row["margin"] - 1e-8, abs=1e-14)


def test_cooklev_needs_a_moment():
    with pytest.raises(ValueError, match="at least one moment"):
        design.halfband(8, 0, 0.6, method="cooklev")
