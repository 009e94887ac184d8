import itertools

import numpy as np
import pytest
import pywt

import xwave
from xwave import design


def lowpasses(bank):
    return np.trim_zeros(np.asarray(bank.dec_lo)), np.trim_zeros(np.asarray(bank.rec_lo))


def test_every_split_of_the_shortest_interesting_filter():
    banks = list(design.split(design.maxflat(2)))
    assert len({bank.rec_lo.round(9).tobytes() for bank in banks}) == len(banks) == 5 * 2 * 2
    assert {tuple(map(len, lowpasses(bank))) for bank in banks} == {(n, 8 - n) for n in range(1, 8)}


@pytest.mark.parametrize(
    ("p", "names"), [(2, ["db2", "bior2.2", "rbio1.3", "bior3.1"]), (4, ["db4", "sym4", "bior4.4"])]
)
def test_the_classic_banks_are_among_them(p, names):
    banks = list(design.split(design.maxflat(p)))
    for known in (np.array(pywt.Wavelet(name).filter_bank) for name in names):
        assert sum(np.shape(bank) == known.shape and np.allclose(bank, known, atol=1e-9) for bank in banks) == 1


@pytest.mark.parametrize(
    ("product", "count"),
    [
        (design.halfband(8, 2, 0.6).coefficients, 5 * 3 * 2**4),  # a double zero on the circle can go three ways
        (design.halfband(6, 1, method="least_squares").coefficients, None),
        (design.halfband(4, 0).coefficients, 3 * 2**2),
        (np.pad(design.maxflat(1), 4), 3),
        (design.maxflat(24), None),
    ],
)
def test_each_bank_has_the_product_and_reconstructs(product, count, rng):
    banks, x = list(itertools.islice(design.split(product), count or 40)), rng.random(200)
    assert count is None or len(list(design.split(product))) == count
    for bank in banks:
        limit = 1e-14 * np.abs(bank.dec_lo).sum() * np.abs(bank.rec_lo).sum()
        np.testing.assert_allclose(np.convolve(*lowpasses(bank)), np.trim_zeros(product), rtol=0, atol=limit)
        wavelet = pywt.Wavelet(filter_bank=bank)
        np.testing.assert_allclose(pywt.idwt(*pywt.dwt(x, wavelet), wavelet), x, rtol=0, atol=limit)


def test_on_each_library(library):
    if not library.wrap:
        bank = library.call(lambda p: next(design.split(p)), design.maxflat(2))
        np.testing.assert_allclose(np.convolve(*lowpasses(bank)), design.maxflat(2), atol=1e-15)
    else:
        with pytest.raises(TypeError, match="cannot be traced"):
            library.call(design.split, design.maxflat(2))


@pytest.mark.parametrize(("product", "words"), [([1, 2], "odd"), ([1, 2, 1], "half-band"), ([0, 1, 0.5], "symmetric")])
def test_a_bad_product_is_refused_at_once(product, words):
    with pytest.raises(ValueError, match=words):
        xwave.design.split(product)
