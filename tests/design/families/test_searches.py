"""The smoothest wavelets, biorthogonal partners and Meyer's wavelet."""

import numpy as np
import pytest
import pywt
import scipy.optimize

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
