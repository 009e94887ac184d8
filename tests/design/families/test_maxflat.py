from functools import partial

import numpy as np
import pytest
import pywt
import scipy.interpolate
import scipy.special
import scipy.stats

from xwave import design, properties


def orthonormality_error(h):
    lags = np.correlate(h, h, "full")[len(h) - 1 :: 2]
    return np.abs(lags - np.eye(len(lags))[0]).max()


@pytest.mark.parametrize("p", range(1, 39))
def test_daubechies_matches_pywavelets(p):
    np.testing.assert_allclose(design.daubechies(p), pywt.Wavelet(f"db{p}").filter_bank, rtol=0, atol=1e-14)


@pytest.mark.parametrize("p", [400, 1000])
def test_long_daubechies_is_orthonormal_and_maxflat(p):
    h = design.daubechies(p).rec_lo
    assert orthonormality_error(h) < 1e-13
    np.testing.assert_allclose(np.correlate(h, h, "full"), design.maxflat(p), rtol=0, atol=1e-13)


def test_designs_on_each_library(library):
    def call(_):
        return design.daubechies(7, xp=library.xp).rec_lo, design.maxflat(7, xp=library.xp)

    h, product = map(library.fetch, (library.wrap or (lambda f: f))(call)(0))
    np.testing.assert_allclose(h, pywt.Wavelet("db7").rec_lo, rtol=0, atol=1e-14)
    np.testing.assert_allclose(product, np.correlate(h, h, "full"), rtol=0, atol=1e-14)


def test_without_x64_design_runs_in_double_and_is_cast():
    import jax

    expected = np.float32(pywt.Wavelet("db30").rec_lo)
    h = jax.jit(lambda: design.daubechies(30, xp=jax.numpy).rec_lo)()
    assert h.dtype == np.float32
    np.testing.assert_allclose(h, expected, rtol=2e-7, atol=1e-15)


@pytest.mark.parametrize("formula", ["daubechies", "meyer"])
def test_response_is_an_incomplete_beta_function(library, formula):
    p, omega = np.array([[1], [4], [60], [700]]), np.linspace(-1, 7, 41)
    actual = library.call(lambda p, omega: design.maxflat_response(p, omega, formula=formula), p, omega)
    np.testing.assert_allclose(actual, 2 * scipy.special.betainc(p, p, np.cos(omega / 2) ** 2), rtol=0, atol=1e-12)


def test_response_keeps_relative_accuracy_in_the_stop_band():
    expected = 2 * scipy.special.betainc(30, 30, np.cos(1.5) ** 2)
    assert design.maxflat_response(30, 3.0) == pytest.approx(expected, rel=1e-12, abs=0)


def test_bernstein_matches_scipy(library, rng):
    e, x = rng.standard_normal((2, 3, 40)), np.linspace(0, 1, 11)
    expected = scipy.interpolate.BPoly(np.moveaxis(e, -1, 0)[:, None], [0, 1])(x)
    np.testing.assert_allclose(library.call(design.bernstein, e, x), np.moveaxis(expected, 0, -1), atol=1e-13)


def test_long_symlet_is_more_symmetric_than_daubechies():
    h, minimum_phase = design.symlet(31).rec_lo, design.daubechies(31).rec_lo
    np.testing.assert_allclose(np.correlate(h, h, "full"), design.maxflat(31), rtol=0, atol=1e-15)

    def departure(taps):
        phase = np.unwrap(np.angle(np.fft.rfft(taps, 1024)[:256]))
        return np.polyfit(np.arange(256), phase, 1, full=True)[1][0]

    assert departure(h) < departure(minimum_phase) / 10


@pytest.mark.parametrize(("family", "orders"), [(design.cdf, (5, 7)), (design.cdf, (10, 10)), (design.spline, (4, 6))])
def test_untabulated_pairs_are_symmetric_factors_of_maxflat(family, orders):
    dec_lo, rec_lo = map(np.trim_zeros, family(*orders)[::2])
    np.testing.assert_allclose(np.convolve(dec_lo, rec_lo), design.maxflat(sum(orders) // 2), rtol=0, atol=1e-14)
    np.testing.assert_array_equal(dec_lo, dec_lo[::-1])


def test_functions_without_an_array_argument_take_xp(library):
    calls = [
        *(partial(f, 4) for f in (design.symlet, design.coiflet, design.smoothest, design.meyer)),
        *(partial(f, 4, 4) for f in (design.spline, design.cdf)),
        partial(properties.wavelet_function, "db2", 2),
        partial(properties.transform_matrix, "db2", 8),
    ]
    for call in calls:
        for actual, expected in zip(call(xp=library.xp), call(), strict=True):
            assert type(actual) is type(library.convert(expected))
            np.testing.assert_allclose(library.fetch(actual), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("formula", ["daubechies", "meyer"])
def test_high_orders_in_single_precision_and_gradients_with_a_traced_order(x64, formula):
    omega, orders = np.array([0, 1, 1.55, 1.6, 2, 3], "f"), np.array([[1], [7], [200], [1000]])
    x = np.sin(omega.astype(float) / 2) ** 2
    slopes = -np.sin(omega) * scipy.stats.beta.pdf(x, orders, orders)
    with x64.enable_x64(False):
        response = partial(design.maxflat_response, formula=formula)
        values = x64.jit(response)(orders, omega)
        gradient = x64.jit(x64.vmap(x64.grad(lambda w, p: response(p, w).sum()), (None, 0)))(omega, orders)
        assert x64.jit(partial(response, 1000))(1.0) == pytest.approx(2, abs=1e-6)
        assert np.isnan(x64.jit(response)(1001, 1.0))
    np.testing.assert_allclose(values, 2 * scipy.special.betainc(orders, orders, 1 - x), rtol=0, atol=2e-5)
    np.testing.assert_allclose(gradient, slopes, rtol=1e-3, atol=1e-4)
