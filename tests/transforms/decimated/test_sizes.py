import numpy as np
import pywt

import xwave

from ...backends import leaves, tree_map


def test_size_helpers():
    for n in range(1, 70):
        for taps in (2, 3, 8, 20):
            assert xwave.dwt_max_level(n, taps) == pywt.dwt_max_level(n, taps)
            for mode in ("zero", "periodization"):
                assert xwave.dwt_coeff_len(n, taps, mode) == pywt.dwt_coeff_len(n, taps, mode)
    args = (65, 3, 40), ("db2", "sym4"), ("periodization", "zero"), None, (2, 0)
    coeffs = pywt.wavedecn(np.ones(args[0]), *args[1:])
    assert xwave.wavedecn_shapes(*args) == tree_map(np.shape, coeffs)
    assert xwave.wavedecn_size(xwave.wavedecn_shapes(*args)) == sum(c.size for c in leaves(coeffs))
    assert xwave.dwtn_max_level(*args[:2], args[4]) == pywt.dwtn_max_level(*args[:2], args[4])


def test_the_size_of_coefficients_is_their_count(library, rng):
    x = library.random(rng, (9, 12))
    assert xwave.wavedecn_size(xwave.wavedecn(library.convert(x), "db2")) == pywt.wavedecn_size(pywt.wavedecn(x, "db2"))
