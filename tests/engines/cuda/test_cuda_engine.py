"""The engine's own behaviour, with its kernels on the host."""

import mmap
import warnings

import numpy as np
import pytest
import pywt

import xwave
from xwave._engines import Pass, cuda
from xwave._engines.cuda import device

from ...backends import assert_same
from .host import HostCupy, kernels_on_host


@pytest.fixture
def cupy():
    with kernels_on_host() as stand_in, xwave.engine("cuda"):
        xwave.dwt(np.ones(4), "haar")  # gets the self-test out of the way
        stand_in.launches.clear()
        yield stand_in


@pytest.mark.parametrize(
    ("shape", "wavelet", "launches"),
    [
        ((100,), "db4", ["analyze"]),
        ((70, 150), "db4", ["analyze_2d"]),
        ((60, 70), "db14", ["analyze_2d"]),
        ((70, 80), "db30", ["analyze"] * 3),
        ((9, 10, 11), "db2", ["analyze", "analyze_2d", "analyze_2d"]),
    ],
)
def test_launches_and_uploads_of_a_level(cupy, rng, shape, wavelet, launches):
    x = rng.standard_normal(shape)
    coeffs = xwave.dwtn(x, wavelet)
    assert cupy.launches == launches
    assert_same(coeffs, pywt.dwtn(x, wavelet))
    assert_same(xwave.idwtn(coeffs, wavelet, shape=shape), x)
    uploads = cupy.uploads
    xwave.idwtn(xwave.dwtn(x, wavelet), wavelet, shape=shape)
    assert cupy.uploads == uploads


def test_a_small_grid_strides_over_the_work(cupy, rng, monkeypatch):
    monkeypatch.setattr(device, "_MOST_BLOCKS", 2)
    x = rng.standard_normal((2, 70, 150))
    coeffs = xwave.dwtn(x, "db2", "periodization")
    assert_same(coeffs, pywt.dwtn(x, "db2", "periodization"))
    assert_same(xwave.idwtn(coeffs, "db2", "periodization"), x)


def test_offsets_past_32_bits(cupy):
    rows, columns = 2**16 + 2, 2**16
    x = np.frombuffer(mmap.mmap(-1, 4 * rows * columns), np.float32).reshape(rows, columns)  # untouched pages are free
    x[-2:, -2:] = [[1, 2], [4, 8]]
    down, across = (Pass(axis, (1, 1), (1, -1), "zero", n - 1, 1) for axis, n in enumerate(x.shape))
    assert [band.item() for band in cuda.run([x], ((down, across),), False)] == [15, 5, 9, 3]
    along = Pass(0, (1, 1), (1, -1), "zero", x.size - 1, 1)
    assert [band.item() for band in cuda.run([x.ravel()], ((along,),), False)] == [12, 4]


def test_taps_that_are_already_on_the_device(cupy, rng):
    x, bank = rng.standard_normal(20), np.array(pywt.Wavelet("db2").filter_bank)
    p = Pass(0, bank[2, ::-1], bank[1], "symmetric", 1, 11)
    assert_same(tuple(cuda.run([x], ((p,),), False)), pywt.dwt(x, "db2"))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda code: code + "#error this test breaks the kernels on purpose", "exit status"),
        (lambda code: code.replace("= high;", "= low;"), "disagree"),
    ],
)
def test_broken_kernels_warn_once_and_fall_back(edit, words, rng):
    x = rng.standard_normal(20)
    with kernels_on_host(HostCupy(edit)), xwave.engine("cuda"), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            assert_same(xwave.dwt(x, "db2"), pywt.dwt(x, "db2"))
    assert [words in str(warning.message) for warning in caught] == [True]
