"""The engine's own behaviour, with its kernels on the host."""

import mmap
import warnings

import cupy
import numpy as np
import pytest
import pywt

import xwave
from xwave._backends import gpu as tables
from xwave._engines import Pass, cuda
from xwave._engines.cuda import device

from ...backends import assert_same, tree_map
from .mock import gpu


def on_gpu(function, *arrays):
    return tree_map(cupy.asnumpy, function(*tree_map(cupy.asarray, arrays)))


@pytest.fixture
def first_call():
    """Let the engine start afresh, and again afterwards."""
    device._device.cache_clear()
    yield
    device._device.cache_clear()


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
def test_launches_of_a_level(rng, shape, wavelet, launches, monkeypatch):
    x = rng.standard_normal(shape)
    coeffs = on_gpu(lambda x: xwave.dwtn(x, wavelet), x)
    assert_same(coeffs, pywt.dwtn(x, wavelet))
    assert_same(on_gpu(lambda c: xwave.idwtn(c, wavelet, shape=shape), coeffs), x)
    x = cupy.asarray(x)
    monkeypatch.setattr(gpu, "events", [])
    xwave.dwtn(x, wavelet)
    assert [event for event in gpu.events if event != "malloc"] == launches


def test_a_small_grid_strides_over_the_work(rng, monkeypatch):
    monkeypatch.setattr(device, "_MOST_BLOCKS", 2)
    x = rng.standard_normal((2, 70, 150))
    coeffs = on_gpu(lambda x: xwave.dwtn(x, "db2", "periodization"), x)
    assert_same(coeffs, pywt.dwtn(x, "db2", "periodization"))
    assert_same(on_gpu(lambda c: xwave.idwtn(c, "db2", "periodization"), coeffs), x)


def test_offsets_past_32_bits():
    rows, columns = 2**16 + 2, 2**16
    host = np.frombuffer(mmap.mmap(-1, 4 * rows * columns), np.float32).reshape(
        rows, columns
    )  # untouched pages are free
    host[-2:, -2:] = [[1, 2], [4, 8]]
    memory = cupy.cuda.UnownedMemory(host.ctypes.data, host.nbytes, host, 0)
    x = cupy.ndarray(host.shape, host.dtype, cupy.cuda.MemoryPointer(memory, 0))
    down, across = (Pass(axis, (1, 1), (1, -1), "zero", n - 1, 1) for axis, n in enumerate(x.shape))
    assert [band.item() for band in cuda.run([x], ((down, across),), False)] == [15, 5, 9, 3]
    along = Pass(0, (1, 1), (1, -1), "zero", x.size - 1, 1)
    assert [band.item() for band in cuda.run([x.ravel()], ((along,),), False)] == [12, 4]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda code: code + "#error this test breaks the kernels on purpose", "cannot compile"),
        (lambda code: code.replace("= high;", "= low;"), "disagree"),
    ],
)
def test_broken_kernels_warn_once_and_fall_back(edit, words, rng, first_call, monkeypatch):
    x, code = rng.standard_normal(20), edit(device.source())
    monkeypatch.setattr(device, "source", lambda: code)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            assert_same(on_gpu(lambda x: xwave.dwt(x, "db2"), x), pywt.dwt(x, "db2"))
    assert [words in str(warning.message) for warning in caught] == [True]


@pytest.mark.filterwarnings("error")
def test_a_full_gpu_is_a_memory_error_and_the_next_call_tries_again(first_call, monkeypatch):
    def full(size):
        raise cupy.cuda.runtime.CUDARuntimeError(2)

    x = cupy.arange(8.0)
    with monkeypatch.context() as patch:
        patch.setattr(tables, "_recent", type(tables._recent)())
        patch.setattr(cupy.cuda, "Memory", full)
        with pytest.raises(MemoryError, match="no room"):
            xwave.dwt(x, "db2")
    monkeypatch.setattr(gpu, "events", [])
    assert_same(tree_map(cupy.asnumpy, xwave.dwt(x, "db2")), pywt.dwt(np.arange(8.0), "db2"))
    assert "analyze" in gpu.events
