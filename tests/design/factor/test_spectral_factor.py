import re

import numpy as np
import pytest
import pywt
import scipy.linalg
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
    import jax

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


DESIGNS = [(taps, m, edge) for taps in (8, 14, 22, 32) for m in range(1, taps // 2, 3) for edge in (0.5, 0.6, 0.7)]


@pytest.mark.parametrize("method", METHODS[1:])
def test_optimal_designs_from_bare_taps(method):
    for arguments in [
        *DESIGNS,
        (14, 5),
        (46, 3, 0.7),
        (48, 9, 0.7),
        (50, 10, 0.7),
        (100, 20),
        (128, 2, 0.55),
        (18, 1, 0.9),
    ]:
        h, product = design.orthogonal(*arguments).rec_lo, design.halfband(*arguments)
        np.testing.assert_array_equal(design.spectral_factor(product, method=method), h)
        np.testing.assert_allclose(design.spectral_factor(product.coefficients, method=method), h, rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize(
    "zeros",
    [
        [1] * 4,
        [1] * 3 + [-1] * 2 + [0.5],
        [1j, -1j] * 3 + [0.3],
        [*np.exp(0.4j * np.pi * np.arange(1, 5))] * 3,
        [-1] * 9,
    ],
    ids=["at 1", "both ends", "triple pair", "boxcar cubed", "binomial"],
)
def test_multiple_zeros_on_the_circle(zeros, method):
    h = np.poly(zeros).real
    np.testing.assert_allclose(
        design.spectral_factor(autocorrelation(h), method=method), h, rtol=0, atol=1e-12 * h.max()
    )


@pytest.mark.parametrize("p", [16, 38])
def test_long_daubechies_filters_and_their_mirror_images(p):
    h = np.array(pywt.Wavelet(f"db{p}").rec_lo)
    for taps in (h, h * (-1) ** np.arange(2 * p)):
        np.testing.assert_allclose(design.spectral_factor(autocorrelation(taps)), taps, rtol=0, atol=1e-13)


@pytest.mark.parametrize(("taps", "window"), [(963, "blackman"), (301, ("kaiser", 14)), (200, "hann")])
def test_deep_stop_bands_keep_the_minimum_phase(taps, window):
    product = autocorrelation(scipy.signal.firwin(taps, 0.27, window=window))
    h = design.spectral_factor(product)
    np.testing.assert_allclose(autocorrelation(h), product, rtol=0, atol=1e-13)
    assert np.abs(np.roots(h)).max() < 1 + 1e-6


def test_the_longest_product():
    product = autocorrelation(scipy.signal.firwin(2048, 0.3))
    np.testing.assert_allclose(autocorrelation(design.spectral_factor(product)), product, rtol=0, atol=1e-13)


@pytest.mark.parametrize("taps", [31, 101, 963])
def test_lifting_by_the_printed_depth_is_enough(taps):
    product = scipy.signal.firwin(taps, 0.27)
    with pytest.raises(xwave.DesignError, match="negative") as refusal:
        design.spectral_factor(product)
    product[taps // 2] -= float(re.search(r"negative, (\S+) at", str(refusal.value))[1])
    np.testing.assert_allclose(autocorrelation(design.spectral_factor(product)), product, rtol=0, atol=1e-13)


def blend(xp, p, t, sign=1):
    a, b = (
        xp.asarray(taps * sign ** np.abs(np.arange(-2 * p - 1, 2 * p + 2.0)))
        for taps in (np.pad(design.maxflat(p), 2), design.maxflat(p + 1))
    )
    return design.spectral_factor((1 - t) * a + t * b)


@pytest.mark.parametrize("double", [True, False])
@pytest.mark.parametrize(("p", "sign"), [(4, 1), (3, -1)])
def test_gradient_with_zeros_at_the_ends_stays_in_the_program(x64, p, sign, double):
    expected = (blend(np, p, 0.5001, sign) - blend(np, p, 0.4999, sign)) / 2e-4
    with x64.enable_x64(double):
        slopes = x64.jit(x64.jacrev(lambda t: blend(x64.numpy, p, t, sign)))
        assert "callback" not in slopes.lower(0.5).as_text()
        np.testing.assert_allclose(slopes(0.5), expected, rtol=0, atol=1e-8 if double else 1e-5)
    assert p != 4 or expected[1] == pytest.approx(-0.068426, abs=1e-6)


def test_gradients_in_pytorch():
    import torch

    t = torch.tensor([0.5], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda t: blend(torch, 4, t), t, eps=1e-4)
    assert torch.autograd.gradgradcheck(lambda t: blend(torch, 4, t), t, eps=1e-4)


def test_an_undetermined_gradient_is_nan(x64):
    def middle_tap(t):
        h = x64.numpy.array([1, t, 1])
        return design.spectral_factor(x64.numpy.correlate(h, h, "full"))[1]

    assert np.isnan(x64.grad(middle_tap)(0.5))


def test_arrays_that_a_jitted_function_closes_over(x64):
    jnp, properties = x64.numpy, xwave.properties
    product, eye, bank = jnp.asarray(design.maxflat(3)), jnp.eye(2), design.daubechies(3, xp=jnp)
    ones, orders = jnp.ones(2), jnp.arange(1, 3)

    def designs():
        return [
            design.spectral_factor(product),
            design.dual(bank.rec_lo, 6).dec_lo,
            design.solve_qp(eye, ones, eye, ones).x,
            design.halfband(8, 2, method="grid", xp=jnp).coefficients,
            design.maxflat_response(orders, ones),
            next(design.split(product)).dec_lo,
            properties.sobolev(bank),
            properties.report(bank)["coding_gain"],
        ]

    for traced, plain in zip(x64.jit(designs)(), designs(), strict=True):
        np.testing.assert_allclose(traced, plain, rtol=1e-14)


def test_bauer_at_a_given_size():
    product, db2 = design.maxflat(2), pywt.Wavelet("db2").rec_lo
    h = design.spectral_factor(product, method="bauer", size=300)
    toeplitz = scipy.linalg.toeplitz(np.pad(product[3:], (0, 296)))
    np.testing.assert_allclose(h, np.linalg.cholesky(toeplitz)[-1, :-5:-1], atol=1e-9)
    assert np.abs(h - db2).max() == pytest.approx(3e-3, rel=0.2)
    with pytest.raises(xwave.DesignError, match="smaller size"):
        design.spectral_factor(design.maxflat(8), method="bauer", size=300)


@pytest.mark.parametrize("arguments", [(60, 30), (40, 12, 0.7), (96, 40)])
def test_least_asymmetric_designs_keep_their_moments(arguments):
    h = design.orthogonal(*arguments, phase="least_asymmetric").rec_lo
    signed, t = h * (-1) ** np.arange(len(h)), np.linspace(-1, 1, len(h))
    assert np.abs(signed @ np.polynomial.chebyshev.chebvander(t, arguments[1] - 1)).max() < 1e-13
    assert abs(h**2 @ t) < 0.2


@pytest.mark.parametrize("sign", [1, -1])
def test_maximally_flat_products_with_more_zeros_than_the_taps_show(sign, x64):
    for order, factor in [(24, x64.jit(design.spectral_factor)), (70, design.spectral_factor)]:
        h = design.daubechies(order).rec_lo * float(sign) ** np.arange(2 * order)
        np.testing.assert_allclose(factor(autocorrelation(h)), h, rtol=0, atol=1e-14)
