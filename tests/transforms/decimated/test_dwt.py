import tracemalloc

import numpy as np
import pytest
import pywt
import pywt.data

import xwave

from ...backends import assert_same


@pytest.mark.parametrize("axes", [(0, 0), (1, -1), (1, 0, 1), (0, 0, 0)])
@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_a_repeated_axis_is_split_again(library, axes, mode, rng):
    def script(m, x):
        bands = m.dwtn(x, wavelets, mode, axes)
        some = {key: band for key, band in bands.items() if key[:2] != "ad"}
        two = m.dwt2(x, wavelets[:2], mode, axes[:2])
        return bands, m.idwtn(some, wavelets, mode, axes), two, m.idwt2(two, wavelets[:2], mode, axes[:2])

    x, wavelets = library.random(rng, (19, 13)), ["db2", "haar", "db3"][: len(axes)]
    assert_same(library.call(lambda x: script(xwave, x), x), script(pywt, x))
    assert_same(xwave.idwtn(xwave.dwtn(x, wavelets, mode, axes), wavelets, mode, axes, shape=x.shape), x)


@pytest.mark.parametrize("dtype", ["i4", "f4", "f8", "c8"])
def test_a_masked_sample_counts_as_nan(dtype):
    masked = np.ma.masked_equal(np.array([1, 2, -9999, 4], dtype), -9999)
    plain = np.array([1, 2, np.nan, 4], "f8" if dtype == "i4" else dtype)
    for function in (
        lambda x: xwave.dwt(x, "haar"),
        lambda x: xwave.dwt([x, x], "haar"),
        lambda x: xwave.idwt(x, x, "haar"),
        lambda x: xwave.swt(x, "haar", 1),
        lambda x: xwave.pad(x, 1, "zero"),
        lambda x: xwave.threshold(x, 1.5),
        lambda x: xwave.cwt(x, 1, "mexh"),
        lambda x: xwave.WaveletPacket(x, "haar")["a"].data,
        lambda x: xwave.multirate.upsample(x),
    ):
        assert_same(function(masked), function(plain))
    assert masked.data[2] == -9999


ECG, PHOTO = pywt.data.ecg().astype("f"), pywt.data.camera()[:96, :96].astype("f")
ROUND_TRIPS = {
    "mra": lambda m, w: m.imra(m.mra(ECG, w)) - ECG,
    "swt2": lambda m, w: m.iswt2(m.swt2(PHOTO, w, 3), w) - PHOTO,
    "smooth": lambda m, w: m.waverec(m.wavedec(ECG, w, "smooth", 3), w, "smooth") - ECG,
    "smooth, 2-D": lambda m, w: m.waverec2(m.wavedec2(PHOTO, w, "smooth", 2), w, "smooth") - PHOTO,
}


@pytest.mark.parametrize("error", ROUND_TRIPS.values(), ids=ROUND_TRIPS)
@pytest.mark.parametrize("engine", ["cpu", "portable"])
def test_single_precision_is_as_accurate_as_in_pywavelets(error, engine):
    with xwave.engine(engine):
        errors = [
            [np.linalg.norm(error(m, w)) for m in (xwave, pywt)] for w in ("db8", "sym10", "coif5", "db20", "db38")
        ]
    assert np.prod([ours / theirs for ours, theirs in errors]) <= 1
    assert np.abs(ROUND_TRIPS["mra"](xwave, "coif5")).max() < 1e-6 * np.abs(ECG).max()


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "antireflect"])
def test_padding_clips_of_many_lengths_keeps_no_memory(mode):
    tracemalloc.start()
    for n in range(30_000, 30_020):
        xwave.pad(np.ones(n), (0, 50_000 - n), mode)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 500_000
