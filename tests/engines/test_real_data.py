"""The main job on a recorded ECG and on photographs."""

import numpy as np
import pytest
import pywt
import pywt.data

import xwave

from ..backends import assert_same


def test_ecg(backend):
    ecg, bank = pywt.data.ecg().astype(backend.real), xwave.design.daubechies(4)
    coeffs = backend.call(lambda x: xwave.wavedec(x, bank, level=4), ecg)
    assert_same(coeffs, pywt.wavedec(ecg, "db4", level=4))
    assert_same(backend.call(lambda c: xwave.waverec(c, bank, shape=ecg.shape), coeffs), ecg)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_photographs(library, dtype):
    photos = np.stack([pywt.data.camera(), pywt.data.ascent(), pywt.data.aero()]).astype(dtype)
    xwave_taps = pywt.Wavelet(filter_bank=xwave.Wavelet("cdf9/7"))  # its own are good to only 1e-12
    coeffs = library.call(lambda x: xwave.wavedec2(x, "cdf9/7", level=3), photos)
    assert_same(coeffs, pywt.wavedec2(photos, xwave_taps, level=3))
    np.testing.assert_array_equal(np.rint(library.call(lambda c: xwave.waverec2(c, "cdf9/7"), coeffs)), photos)
