"""Complex, Hilbert-pair and cosine-modulated banks, against their defining conditions."""

import numpy as np
import pytest

from xwave import design, properties


def orthonormality(filters, step):
    """Return the largest error in the inner products of all filters, at all shifts by `step`."""
    taps = filters.shape[1]
    products = [filters[:, shift:] @ filters[:, : taps - shift].conj().T for shift in range(0, taps, step)]
    products[0] -= np.eye(len(filters))
    return np.abs(products).max()


@pytest.mark.parametrize("p", [1, 3, 7, 21])
def test_complex_daubechies(p):
    bank = design.complex_daubechies(p)
    assert orthonormality(np.array(bank[2:]), 2) < 1e-14
    np.testing.assert_allclose(bank.rec_lo, bank.rec_lo[::-1], atol=1e-16)
    np.testing.assert_allclose(np.correlate(bank.rec_lo, bank.rec_lo, "full"), design.maxflat(p), atol=1e-15)


def test_the_six_tap_complex_filter():
    root = 1j * np.sqrt(15)
    expected = np.array([-1.5 - root / 2, 2.5 - root / 2, 15 + root]) * np.sqrt(2) / 32
    np.testing.assert_allclose(design.complex_daubechies(3).rec_lo[:3], expected, atol=1e-16)


@pytest.mark.parametrize(("moments", "order", "leak"), [(4, 2, 3.3e-4), (3, 3, 6.4e-5), (4, 4, 4.3e-6)])
def test_hilbert_pairs(moments, order, leak):
    pair, omega = design.hilbert_pair(moments, order), np.linspace(0, 200, 8000)
    for bank in pair:
        assert orthonormality(np.array(bank[2:]), 2) < 1e-14
        assert properties.vanishing_moments(bank) == moments
    a, b = (properties.wavelet_spectrum(bank, omega) for bank in pair)
    right, wrong = np.sum(abs(a + 1j * b) ** 2), np.sum(abs(a - 1j * b) ** 2)
    assert wrong / (right + wrong) == pytest.approx(leak, rel=0.05)


@pytest.mark.parametrize(
    ("bands", "taps", "share"),
    [
        (2, 4, 0.04),
        (3, 18, 1e-2),
        (4, 32, 6.95e-5),
        (4, 64, 5.55e-8),
        (8, 64, 8.25e-5),
        (2, 512, 1e-9),
        (32, 512, 1e-7),
    ],
)
def test_cosine_modulated(bands, taps, share):
    filters, n = design.cosine_modulated(bands, taps), np.arange(taps)
    assert orthonormality(filters, bands) < 1e-14
    k = np.arange(bands)[:, None]
    carriers = 2 * np.cos((k + 0.5) * np.pi / bands * (n - (taps - 1) / 2) + (-1) ** k * np.pi / 4)
    p = (filters * carriers).sum(axis=0) / (carriers**2).sum(axis=0)
    np.testing.assert_allclose(p * carriers, filters, atol=1e-13)
    assert 1 - p @ (np.sinc((n - n[:, None]) / bands) / bands) @ p / (p @ p) < share


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design.complex_daubechies(4), "odd p"),
        (lambda: design.hilbert_pair(15, 6), "order=6 is past the limit of 5"),
        (lambda: design.cosine_modulated(4, 60), "multiple of 2·bands = 8, not 60; use 64"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
