"""A remembered call behaves like the first."""

import numpy as np
import pytest
import pywt

import xwave

from ..backends import assert_same


def test_each_call_warns(rng):
    x = rng.random(16)
    for _ in range(2):
        with pytest.warns(UserWarning, match="too high"):
            xwave.wavedec(x, "db2", level=4)
        with pytest.warns(DeprecationWarning, match="old name"):
            xwave.idwt(x, x, "db2", "per")


def test_an_equal_argument_of_another_type_is_still_checked(rng):
    x = rng.random((8, 8))
    xwave.wavedec2(x, "haar", axes=(0, 1))
    with pytest.raises(TypeError, match="integer"):
        xwave.wavedec2(x, "haar", axes=(0.0, 1))


def test_filters_that_change_are_read_again(rng):
    class Mine:
        filter_bank = pywt.Wavelet("db2").filter_bank

    x, mine, bank = rng.random(16), Mine(), xwave.design.daubechies(2)
    before = xwave.dwt(x, mine), xwave.dwt(x, bank)
    mine.filter_bank = pywt.Wavelet("db3").filter_bank
    bank.dec_lo[:] *= 2
    assert_same(xwave.dwt(x, mine), pywt.dwt(x, "db3"))
    assert_same(xwave.dwt(x, bank)[0], 2 * before[1][0])


@pytest.mark.parametrize(
    ("forward", "inverse"),
    [
        (lambda x: xwave.swt(x, "db2", 2, trim_approx=True), lambda c: xwave.iswt(c, "db2")),
        (lambda x: xwave.wpdec(x, "db2", "periodization", 2), lambda c: xwave.wprec(c, "db2", "periodization")),
        (lambda x: xwave.dualtree(x, 2), xwave.idualtree),
        (lambda x: xwave.dualtree(x, 2, axes=1), lambda c: xwave.idualtree(c, 1)),
        (xwave.quincunx, xwave.iquincunx),
    ],
)
def test_later_calls_leave_earlier_results_alone(forward, inverse, rng):
    images = list(rng.random((3, 32, 32)))
    assert_same(list(map(inverse, list(map(forward, images)))), images)


def test_arrays_of_one_shape_but_another_kind(rng):
    x = rng.integers(0, 9, (6, 10)).astype(float)
    for same in (x, x.astype(">f8"), x.astype(np.int64), np.asfortranarray(x), x.tolist(), x):
        assert_same(xwave.dwt(same, "db2"), pywt.dwt(x, "db2"))
        assert_same(xwave.idwt(same, x, "db2"), pywt.idwt(x, x, "db2"))


def test_a_forced_engine_is_obeyed(rng):
    x = rng.random(16)
    xwave.dwt(x, "db2")
    with xwave.engine("xla"), pytest.raises(TypeError, match="cannot run numpy"):
        xwave.dwt(x, "db2")
