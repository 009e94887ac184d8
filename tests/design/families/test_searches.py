"""The smoothest wavelets, biorthogonal partners and Meyer's wavelet."""

import re

import numpy as np
import pytest
import pywt
import scipy.optimize
import scipy.signal

import xwave
from xwave import design, properties

from .test_maxflat import orthonormality_error


@pytest.mark.parametrize(
    ("taps", "regularity", "moments"),
    [(4, 1, 2), (8, 1.8243, 2), (10, 2.2649, 3), (12, 2.6560, 4), (16, 3.4836, 4), (20, 4.3240, 6)],
)
def test_smoothest(taps, regularity, moments):
    bank = design.smoothest(taps)
    assert properties.sobolev(bank) == pytest.approx(regularity, abs=1e-3)
    assert properties.vanishing_moments(bank) == moments
    assert orthonormality_error(bank.rec_lo) < 1e-14


@pytest.mark.parametrize(
    "name", ["bior1.5", "bior2.2", "bior2.8", "bior3.9", "bior4.4", "rbio4.4", "bior6.8", "db2", "sym8"]
)
def test_dual_finds_the_known_partner(name):
    known = xwave.Wavelet(name)
    bank = design.dual(known.rec_lo, len(np.trim_zeros(known.dec_lo)))
    np.testing.assert_allclose(bank, pywt.Wavelet(name).filter_bank, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_dual_of_any_filter_reconstructs(seed):
    rng = np.random.default_rng(seed)
    h = np.convolve([1, 1], rng.random(rng.integers(1, 7)) + 0.1)
    bank, x = design.dual(h, len(h) + int(rng.integers(0, 7))), rng.random(32)
    wavelet = pywt.Wavelet(filter_bank=bank)
    np.testing.assert_allclose(pywt.idwt(*pywt.dwt(x, wavelet), wavelet), x, rtol=0, atol=1e-9)
    assert abs(bank.rec_hi.sum()) < 1e-9


def test_dual_spends_what_is_left_on_the_stop_band():
    h, omega = np.sqrt(2) / 4 * np.array([1, 2, 1]), np.pi * (0.7 + 0.3 * (np.arange(4000) + 0.5) / 4000)

    def energy(g):
        return np.mean(np.abs(np.polyval(g, np.exp(1j * omega))) ** 2)

    def constraints(g):
        signs = (-1.0) ** np.arange(9)
        return [*(np.convolve(h, g)[1::2] - np.eye(5)[2]), g @ signs, g @ (signs * np.arange(9))]

    best = scipy.optimize.minimize(energy, np.zeros(9), constraints={"type": "eq", "fun": constraints}, tol=1e-15)
    np.testing.assert_allclose(design.dual(h, 9, moments=2, stopband=0.7).dec_lo[1:], best.x, atol=1e-5)


@pytest.mark.parametrize(
    ("h", "taps", "moments"), [([1, 4, 6, 4, 1], 3, None), ([1, 2, 1], 5, 4), ([1, 1, 1, 1], 20, None)]
)
def test_dual_says_when_there_is_none(h, taps, moments):
    with pytest.raises(xwave.DesignError, match=f"no partner of {taps} taps"):
        design.dual(h, taps, moments=moments)


@pytest.mark.parametrize(
    ("taps", "distance"), [(2, 0.9), (16, 0.3), (32, 0.04), (48, 4e-3), (62, 2e-3), (80, 7e-4), (128, 2e-4)]
)
def test_meyer(taps, distance):
    h, omega = design.meyer(taps).rec_lo, np.linspace(0, np.pi, 2049)
    assert orthonormality_error(h) < 1e-14
    assert h.sum() == pytest.approx(np.sqrt(2), abs=1e-14)
    centred = np.fft.rfft(h, 4096) * np.exp(1j * omega * (taps // 2 - 1))
    assert np.abs(centred - np.sqrt(2) * design.meyer_spectrum(2 * omega)[0]).max() < distance


def test_meyer_spectrum(library):
    omega = np.linspace(-np.pi, np.pi, 101) + 2 * np.pi * np.arange(-3, 4)[:, None]
    phi, psi = library.call(design.meyer_spectrum, omega)
    for product, total in ((phi**2, 1), (np.abs(psi) ** 2, 1), (phi * psi, 0)):  # orthonormal translates
        np.testing.assert_allclose(product.sum(axis=0), total, atol=1e-13)
    np.testing.assert_allclose(np.abs(psi), np.abs(properties.wavelet_spectrum(design.meyer(80), omega)), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "moments"), [("db10", 10), ("db20", None), ("db20", 4), ("db60", None), ("coif5", None)]
)
def test_dual_of_an_orthonormal_filter_is_its_reverse(name, moments):
    known = xwave.Wavelet(name)
    np.testing.assert_allclose(design.dual(known.rec_lo, len(known), moments=moments), known.filter_bank, atol=1e-14)


@pytest.mark.parametrize(("n", "m"), [(4, 12), (8, 16), (5, 21)])
def test_dual_of_a_spline_is_the_closed_form(n, m):
    known = design.spline(n, m)
    bank = design.dual(known.rec_lo, 2 * m + n - 1)
    np.testing.assert_allclose(bank, known, rtol=0, atol=1e-11)


@pytest.mark.parametrize(("length", "taps", "moments"), [(8, 128, None), (8, 64, 3), (7, 101, None), (15, 41, 2)])
def test_dual_of_a_symmetric_filter_is_symmetric(length, taps, moments):
    bank = design.dual(scipy.signal.firwin(length, 0.5 if length % 2 == 0 else 0.4), taps, moments=moments)
    g = np.trim_zeros(bank.dec_lo)
    np.testing.assert_allclose(g, g[::-1], rtol=0, atol=1e-13)
    assert properties.reconstruction_error(bank) < 1e-12


@pytest.mark.parametrize(
    ("h", "taps", "moments"), [([1, 2, 1], 3, 2), ([1, 4, 6, 4, 1], 3, None), ([1, 3, 3, 1], 4, 5)]
)
def test_the_length_that_dual_advises_works(h, taps, moments):
    with pytest.raises(xwave.DesignError) as refusal:
        design.dual(h, taps, moments=moments)
    bank = design.dual(h, int(re.search(r"try (\d+) taps", str(refusal.value))[1]), moments=moments)
    assert properties.vanishing_moments(bank, dual=True) >= (moments or 1)


def test_dual_does_not_drop_a_gradient_in_silence():
    import torch

    with pytest.raises(TypeError, match="dual has no gradient"):
        design.dual(torch.tensor([1.0, 2, 1], requires_grad=True), 5)


def test_meyer_with_the_users_transition():
    def smoothstep(t):
        return t**2 * (3 - 2 * t)

    omega = np.linspace(2 * np.pi / 3, 4 * np.pi / 3, 9)
    phi = design.meyer_spectrum(omega, transition=smoothstep)[0]
    np.testing.assert_allclose(phi, np.cos(np.pi / 2 * smoothstep(np.linspace(0, 1, 9))), atol=1e-15)
    bank = design.meyer(48, transition=smoothstep)
    np.testing.assert_allclose(np.abs(properties.frequency_response(bank.rec_lo, omega / 2)), 2**0.5 * phi, atol=0.01)
    assert orthonormality_error(bank.rec_lo) < 1e-14
    with pytest.raises(ValueError, match=r"ν\(t\) \+ ν"):
        design.meyer(48, transition=np.square)
    with pytest.raises(TypeError, match="whole array"):
        design.meyer(48, transition=lambda t: float(t))


@pytest.mark.parametrize("order", [10, 20, 38, 64])
def test_dual_of_rounded_orthonormal_taps_is_their_reverse(order):
    h = design.daubechies(order).rec_lo
    for taps, error in [(h, 1e-15), (h.round(9), 1e-9), (h.round(5), 1e-5), (h.astype("f"), 1e-7)]:
        bank = design.dual(taps, 2 * order)
        np.testing.assert_allclose(bank.dec_lo, h[::-1], rtol=0, atol=100 * error)
        assert properties.reconstruction_error(bank) < 4 * error
