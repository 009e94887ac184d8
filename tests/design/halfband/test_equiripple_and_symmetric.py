import numpy as np
import pytest
import scipy.optimize

import xwave
from xwave import design


def power(h, omega):
    return np.abs(np.exp(-1j * np.outer(omega, np.arange(len(h)))) @ h) ** 2 / 2


@pytest.mark.parametrize(
    ("taps", "moments", "stopband"),
    [(16, 2, 0.6), (20, 0, 0.6), (18, 0, 0.55), (14, 4, 0.7), (8, 4, 0.6), (64, 3, 0.53)],
)
def test_the_least_peak_is_that_of_a_linear_program(taps, moments, stopband):
    omega, lags = np.pi * np.linspace(stopband, 1, 3000), np.arange(1, taps, 2)
    cosines, ones = np.cos(np.outer(omega, lags)), np.ones((len(omega), 1))
    flat = np.c_[(lags / taps) ** (2 * np.arange(moments)[:, None]), np.zeros(moments)]
    # Without the sign of the first derivative that is not 0, p could dip near π by less than the solver sees.
    bend = np.r_[(-1) ** moments * (lags / taps) ** (2 * moments), 0] * bool(moments)
    best = scipy.optimize.linprog(
        np.eye(len(lags) + 1)[-1],
        np.block([[cosines, -ones], [-cosines, 0 * ones], [bend[None]]]),
        np.r_[np.repeat([-0.5, 0.5], len(omega)), 0],
        flat,
        0.5 * np.eye(1, moments)[0],
        bounds=(None, None),
    )
    bank = design.orthogonal(taps, moments, stopband, peak="least")
    assert power(bank.rec_lo, omega).max() == pytest.approx(best.fun, rel=1e-3)
    assert xwave.properties.reconstruction_error(bank) < 1e-14
    product = design.halfband(taps, moments, stopband, peak="least").coefficients
    np.testing.assert_allclose(np.correlate(bank.rec_lo, bank.rec_lo, "full"), product, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("taps", "moments", "options"), [(2, 1, {}), (10, 2, {}), (22, 0, {}), (14, 3, {"peak": "least"}), (62, 9, {})]
)
def test_the_symmetric_factor_has_the_magnitude_of_the_real_one(taps, moments, options, rng):
    bank, real = (design.orthogonal(taps, moments, 0.6, phase=phase, **options) for phase in ("linear", "minimum"))
    omega, x = np.linspace(-np.pi, np.pi, 501), rng.standard_normal(200)
    np.testing.assert_array_equal(bank.rec_lo, bank.rec_lo[::-1])
    np.testing.assert_allclose(power(bank.rec_lo, omega), power(real.rec_lo, omega), rtol=0, atol=1e-13)
    np.testing.assert_allclose(xwave.idwt(*xwave.dwt(x, bank), bank), x, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: design.orthogonal(16, 2, phase="linear"), "14 or 18"),
        (lambda: design.orthogonal(16, 8, phase="linear"), "for 18$"),
        (lambda: design.orthogonal(32, 2, 0.8, phase="linear"), "for 30$"),
        (lambda: design.orthogonal(16, 2, 0.6, peak=1e-4, phase="linear"), "for 30$"),
        (lambda: design.orthogonal(56, 2, 0.7, phase="linear"), "for 50$"),
        (lambda: design.orthogonal(16, 2, 0.6, peak=1e-30, phase="linear"), "no such length"),
        (lambda: design.orthogonal(16, 2, peak="least"), "raise stopband"),
        (lambda: design.orthogonal(128, 2, 0.9, peak="least"), "below rounding"),
        (lambda: design.orthogonal(16, 2, 0.6, peak="lowest"), "least"),
        (lambda: design.halfband(16, 2, 0.6, peak="least", method="grid"), "exact"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_haar_is_real_and_saved_as_such(tmp_path):
    xwave.save_wavelet(tmp_path / "haar.json", design.orthogonal(2, 1, phase="linear"))
    assert xwave.load_wavelet(tmp_path / "haar.json").rec_lo == pytest.approx([0.5**0.5] * 2)
