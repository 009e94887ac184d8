import numpy as np
import pytest
import pywt
import scipy.signal

import xwave
from xwave import design

METHODS = ["auto", "cepstral", "bauer", "roots"]


def autocorrelation(h):
    return np.apply_along_axis(lambda row: np.correlate(row, row, "full"), -1, h)


def minimum_phase_filters(rng, batch, pairs):
    zeros = rng.uniform(0.2, 0.9, (batch, pairs)) * np.exp(1j * rng.uniform(0, np.pi, (batch, pairs)))
    return np.array([np.poly([*row, *row.conj()]) for row in zeros])


@pytest.mark.parametrize("method", METHODS)
def test_batch_on_each_library(library, rng, method):
    h = np.vstack([minimum_phase_filters(rng, 3, 3), [*pywt.Wavelet("db3").rec_lo, 0]]).reshape(2, 2, 7)
    actual = library.call(lambda p: design.spectral_factor(p, method=method), autocorrelation(h))
    np.testing.assert_allclose(actual, h, rtol=0, atol=1e-9)


def test_traced_single_precision(rng):
    jax = pytest.importorskip("jax")
    h = np.array(pywt.Wavelet("db4").rec_lo)
    actual = jax.jit(jax.vmap(design.spectral_factor))(np.float32(autocorrelation(np.stack([h, 2 * h]))))
    assert actual.dtype == np.float32
    np.testing.assert_allclose(actual, [h, 2 * h], atol=1e-5)


def test_gradient(x64, rng):
    h, weights = minimum_phase_filters(rng, 1, 2)[0], rng.standard_normal(5)
    gradient = x64.grad(lambda h: design.spectral_factor(x64.numpy.correlate(h, h, "full")) @ weights)(h)
    np.testing.assert_allclose(gradient, weights, atol=1e-8)  # factoring undoes the correlation


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("p", range(2, 11))
def test_daubechies_from_bare_taps(p, method):
    h = np.array(pywt.Wavelet(f"db{p}").rec_lo)
    np.testing.assert_allclose(design.spectral_factor(autocorrelation(h), method=method), h, rtol=0, atol=1e-10)


def lifted_remez():
    taps = scipy.signal.remez(101, [0, 0.2, 0.25, 0.5], [1, 0])
    series = np.polynomial.Chebyshev([taps[50], *(2 * taps[51:])])
    taps[50] -= series(np.clip([-1, *series.deriv().roots().real], -1, 1)).min()
    return taps


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "product",
    [
        lifted_remez(),
        design.maxflat(30),
        autocorrelation(np.ones(9)),
        autocorrelation(pywt.Wavelet("db6").rec_hi),
        autocorrelation(scipy.signal.firwin(61, 0.3, window=("kaiser", 12))),
        np.array([0, 0, 3.0, 0, 0]),
        np.zeros(3),
    ],
    ids=["remez", "db30", "boxcar", "high-pass", "kaiser", "impulse", "zero"],
)
def test_zeros_on_the_unit_circle(product, method):
    h = design.spectral_factor(product, method=method)
    np.testing.assert_allclose(autocorrelation(h), product, rtol=0, atol=1e-12)


def test_remez_factor_has_minimum_phase():
    assert np.abs(np.roots(design.spectral_factor(lifted_remez()))).max() < 1 + 1e-6


def test_phases():
    product, sym4 = design.maxflat(4), np.array(pywt.Wavelet("sym4").rec_lo)
    np.testing.assert_allclose(design.spectral_factor(product, phase="maximum"), pywt.Wavelet("db4").dec_lo)
    h = design.spectral_factor(product, phase="least_asymmetric")
    assert min(np.abs(h - sym4).max(), np.abs(h[::-1] - sym4).max()) < 1e-10


@pytest.mark.parametrize("method", METHODS)
def test_negative_response_is_refused_with_its_place_and_depth(method):
    with pytest.raises(xwave.DesignError, match=r"-1 at frequency 1\.0000"):
        design.spectral_factor([1, 1, 1], method=method)
    narrow = autocorrelation([1, -2 * np.cos(0.3 * np.pi), 1]) - 1e-9 * np.eye(5)[2]
    with pytest.raises(xwave.DesignError, match=r"-1e-09 at frequency 0\.3000"):
        design.spectral_factor(narrow, method=method)


def test_traced_failure_is_nan(x64):
    h = x64.jit(design.spectral_factor)(np.array([[1.0, 1, 1], [2, 5, 2]]))
    np.testing.assert_allclose(h, [[np.nan, np.nan], [2, 1]])


@pytest.mark.parametrize(("product", "words"), [([1, 2], "odd"), ([1, 5, 2], "symmetric"), ([0, np.nan, 0], "finite")])
def test_malformed_product(product, words):
    with pytest.raises(ValueError, match=words):
        design.spectral_factor(product)
