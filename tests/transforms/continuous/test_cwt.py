import numpy as np
import pywt
import pywt.data

import xwave

from ...backends import assert_same


def test_cwt_keeps_nan_in_its_window(library, rng):
    x = library.random(rng, (2, 200))
    x[0, 90] = np.nan
    assert_same(library.call(lambda x: xwave.cwt(x, [1, 3.3], "mexh")[0], x), pywt.cwt(x, [1, 3.3], "mexh")[0])


def test_cwt_of_a_batch_on_threads(rng):
    x = rng.standard_normal((70, 1500))
    assert_same(xwave.cwt(x, [2, 3, 50], "morl"), pywt.cwt(x, [2, 3, 50], "morl", method="fft"))
