import numpy as np
import pytest
import pywt
import pywt.data

import xwave

from ...backends import assert_same


def test_modwt_of_any_length(library, rng):
    def script(x):
        coeffs = xwave.modwt(x, "db2", 5)
        return coeffs, xwave.imodwt(coeffs, "db2")

    x = library.random(rng, 1001)
    coeffs, back = library.call(script, np.stack([x, np.roll(x, 17)]))
    assert_same(back[0], x)
    assert sum((c[0] ** 2).sum() for c in coeffs) == pytest.approx(x @ x, rel=1e-13)
    assert_same([c[1] for c in coeffs], [np.roll(c[0], 17) for c in coeffs])


def test_modwt_is_the_normalised_swt_and_wraps_any_number_of_times(rng):
    x = rng.random(5)
    repeated = pywt.swt(np.tile(x, 64), "db3", 6, trim_approx=True, norm=True)
    assert_same(xwave.modwt(x, "db3", 6), [c[:5] for c in repeated])
