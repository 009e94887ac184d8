"""A complex bank works in the transforms, and is refused where taps must be real."""

import numpy as np
import pytest
import pywt

import xwave
from xwave import FilterBank, design, properties

from ..backends import assert_same

BANK = design.complex_daubechies(3)


@pytest.mark.parametrize("traced", [False, True])
def test_values_and_inverse(library, rng, traced):
    def both(x, h):
        bank = FilterBank.orthogonal(h) if traced else BANK
        coeffs = xwave.wavedec2(x, (bank, "haar"), level=1)
        return xwave.dwt(x, bank), xwave.waverec2(coeffs, (bank, "haar"), shape=x.shape)

    x = library.random(rng, (7, 12), np.float32)
    window = pywt.pad(x, ((0, 0), (5, 5)), "symmetric")
    expected = tuple(np.complex64([np.convolve(row, f, "valid")[1::2] for row in window]) for f in BANK[:2])
    assert_same(library.call(both, x, BANK.rec_lo), (expected, x.astype(np.complex64)))


@pytest.mark.parametrize("mode", ["smooth", "periodization"])
def test_the_adjoints_conjugate(mode):
    w = xwave.Transform((7, 6), BANK, mode, 1)
    forward, inverse = w.forward(np.eye(42).reshape(42, 7, 6)), w.inverse(np.eye(w.size)).reshape(-1, 42)
    assert_same(w.adjoint(np.eye(w.size)).reshape(-1, 42), forward.conj().T)
    assert_same(w.inverse_adjoint(np.eye(42).reshape(42, 7, 6)), inverse.conj().T)
    assert w.as_linear_operator().dtype == complex


def test_the_other_transforms(rng):
    x = rng.standard_normal(32) + 0j
    assert_same(xwave.wprec(xwave.wpdec(x.real, BANK, level=2), BANK, shape=32), x)
    assert_same(xwave.imodwt(xwave.modwt(x.real, BANK, 2), BANK), x)
    assert_same(xwave.imra(xwave.mra(x.real, BANK, 1, transform="dwt")), x)


@pytest.mark.parametrize(
    "call",
    [
        lambda: xwave.Wavelet("mine", BANK),
        lambda: xwave.denoise(np.ones(64), BANK),
        lambda: xwave.lwt(np.ones(64), BANK),
        lambda: xwave.dualtree(np.ones(64), first=BANK),
        lambda: xwave.central_frequency(BANK),
        lambda: xwave.orthogonal_filter_bank(BANK.rec_lo),
        lambda: design.dual(BANK.rec_lo, 6),
        lambda: properties.rate_distortion(np.ones(8), BANK, 1),
    ],
)
def test_refusals(call):
    with pytest.raises(TypeError, match="real"):
        call()


def test_real_coefficients_of_several_levels(library, rng):
    coeffs = [library.random(rng, (n,)) for n in (4, 4, 8)]
    expected = xwave.waverec([c + 0j for c in coeffs], BANK, "periodization")
    assert_same(library.call(lambda *c: xwave.waverec(c, BANK, "periodization"), *coeffs), expected)
