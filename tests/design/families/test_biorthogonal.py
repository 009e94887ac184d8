import numpy as np
import pytest
import pywt
import scipy.optimize

import xwave
from xwave import design, properties


@pytest.mark.parametrize(
    ("arguments", "gain"),
    [
        ((7, 9, 2, 2), 9.877),
        ((11, 17, 2, 2), 9.96),
        ((11, 17, 4, 4), 9.954),
        ((15, 21, 4, 4), 9.967),
        ((10, 18, 3, 3), 9.94),
    ],
)
def test_gain_symmetry_moments_and_reconstruction(arguments, gain, rng):
    bank, x = design.biorthogonal(*arguments), rng.standard_normal(99)
    assert properties.coding_gain(bank) > gain
    for taps, length, moments in zip((bank.rec_lo, bank.dec_lo), arguments[:2], arguments[2:], strict=True):
        h = np.trim_zeros(taps)
        assert (len(h), h.tolist(), h.sum()) == (length, h[::-1].tolist(), pytest.approx(2**0.5, abs=1e-14))
        signed, t = h * (-1) ** np.arange(length), np.linspace(-1, 1, length)
        assert max(abs(signed @ t**j) for j in range(moments)) < 1e-14
    assert properties.reconstruction_error(bank) < 1e-14
    wavelet = pywt.Wavelet(filter_bank=bank)
    np.testing.assert_allclose(pywt.idwt(*pywt.dwt(x, wavelet), wavelet)[:99], x, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("arguments", "name"), [((7, 9, 4, 4), "bior4.4"), ((3, 5, 1, 1), "bior2.2"), ((2, 2, 1, 1), "haar")]
)
def test_with_no_freedom_it_is_the_classic_pair(arguments, name):
    np.testing.assert_allclose(design.biorthogonal(*arguments), pywt.Wavelet(name).filter_bank, atol=1e-11)


def test_both_objectives_against_a_search_along_the_one_free_direction():
    def pair(t):  # all symmetric partners of the linear spline with 9 taps and 2 moments
        longer, shorter = (np.trim_zeros(np.array(pywt.Wavelet(name).dec_lo)) for name in ("bior2.4", "bior2.2"))
        return xwave.FilterBank.biorthogonal(t * longer + (1 - t) * np.pad(shorter, 2), np.array([1, 2, 1]) / 8**0.5)

    def leakage(bank):
        return np.log(sum(properties.stopband_energy(bank, 0.7, dual=dual) for dual in (False, True)))

    for figure, options in ((lambda bank: -properties.coding_gain(bank), {}), (leakage, {"stopband": 0.7})):
        best = scipy.optimize.minimize_scalar(lambda t, figure=figure: figure(pair(t)), (0, 1))
        assert figure(design.biorthogonal(3, 9, 2, 2, **options)) == pytest.approx(best.fun, abs=1e-9)


def test_requests_that_cannot_be_met():
    with pytest.raises(ValueError, match="try dual_taps=7"):
        design.biorthogonal(9, 9, 2, 2)
    with pytest.raises(xwave.DesignError, match="fewer moments"):
        design.biorthogonal(7, 9, 6, 6)
