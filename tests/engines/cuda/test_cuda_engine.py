"""The engine's own behaviour, with its kernels on the host."""

import mmap
import warnings
from collections import Counter, defaultdict

import cupy
import numpy as np
import pytest
import pywt

import xwave
from xwave._backends import tables
from xwave._engines.cuda import device, filtering, levels
from xwave._operations.plans import Pass
from xwave._operations.shrinkage import MedianSize

from ...backends import assert_same, tree_map
from ..test_against_portable import check_against_portable
from .mock import compiler, gpu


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
        ((1000,), "db4", ["analyze_rows"]),
        ((50,), "db4", ["analyze"]),
        ((70, 150), "db4", ["analyze_planes"]),
        ((70, 80), "db30", ["analyze"] * 3),
        ((9, 10, 11), "db2", ["analyze_columns", "analyze_planes"]),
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
    monkeypatch.setattr(levels, "_MOST_BLOCKS", 2)
    x = rng.standard_normal((2, 70, 150))
    coeffs = on_gpu(lambda x: xwave.dwtn(x, "db11", "periodization"), x)
    assert_same(coeffs, pywt.dwtn(x, "db11", "periodization"))
    assert_same(on_gpu(lambda c: xwave.idwtn(c, "db11", "periodization"), coeffs), x)


def test_offsets_past_32_bits():
    rows, columns = 2**16 + 2, 2**16
    host = np.frombuffer(mmap.mmap(-1, 4 * rows * columns), np.float32).reshape(
        rows, columns
    )  # untouched pages are free
    host[-2:, -2:] = [[1, 2], [4, 8]]
    memory = cupy.cuda.UnownedMemory(host.ctypes.data, host.nbytes, host, 0)
    x = cupy.ndarray(host.shape, host.dtype, cupy.cuda.MemoryPointer(memory, 0))
    down, across = (Pass(axis, (1, 1), (1, -1), "zero", n - 1, 1) for axis, n in enumerate(x.shape))
    assert [band.item() for band in filtering.run([x], ((down, across),), False)] == [15, 5, 9, 3]
    along = Pass(0, (1, 1), (1, -1), "zero", x.size - 1, 1)
    assert [band.item() for band in filtering.run([x.ravel()], ((along,),), False)] == [12, 4]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda code: code + "\n#error this test breaks the kernels on purpose", "cannot compile"),
        (lambda code: code.replace("= high;", "= low;"), "disagree"),
    ],
)
def test_broken_kernels_warn_once_and_fall_back(edit, words, rng, first_call, monkeypatch):
    x, source = rng.standard_normal(20), device.Module.source
    monkeypatch.setattr(device.Module, "source", lambda module: edit(source(module)))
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


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "periodization", "zero"])
@pytest.mark.parametrize(
    ("shape", "dtype", "wavelet", "level", "axes"),
    [
        ((2, 1001), "f", "db4", 9, [1]),
        ((2, 20_001), "f", "db4", 6, [1]),
        ((9000, 3), "d", "db2", 3, [0]),
        ((4100,), "D", "db2", 2, [0]),
        ((1700, 2), "D", "db10", 2, [0]),
        ((2, 111, 390), "f", "db4", 2, [1, 2]),
        ((70, 131, 3), "d", "db2", 1, [0, 1]),
        ((55, 9, 15), "d", "db2", 2, [0, 1, 2]),
    ],
)
def test_rows_tiles_columns_and_planes(shape, dtype, wavelet, level, axes, mode, rng):
    check_against_portable("cupy", rng.standard_normal(shape).astype(dtype), wavelet, mode, level, axes)


def kernels_of(call, monkeypatch):
    call()
    monkeypatch.setattr(gpu, "events", [])
    call()
    return [event for event in gpu.events if event != "malloc"]


def test_few_launches(monkeypatch):
    rows, volume = cupy.zeros((3, 4096), "f"), cupy.zeros((20, 20, 20))
    levels, bands = xwave.wavedec(rows, "db4", level=5), xwave.dwtn(volume, "db2")
    for call, expected in [
        (lambda: xwave.wavedec(rows, "db4", level=5), ["analyze_rows"]),
        (lambda: xwave.waverec(levels, "db4"), ["synthesize_rows"]),
        (lambda: xwave.idwtn(bands, "db2"), ["synthesize_planes", "synthesize_columns"]),
    ]:
        assert kernels_of(call, monkeypatch) == expected
    assert len(kernels_of(lambda: xwave.threshold(rows, 1, "garrote", 2), monkeypatch)) == 1
    long = cupy.zeros(30_000, "f")
    assert kernels_of(lambda: xwave.wavedec(long, "db4", level=5), monkeypatch).count("analyze_tiles") == 1


def test_no_launch_asks_for_more_shared_memory_than_every_gpu_has(rng, monkeypatch):
    def launch(self, module, name, blocks, threads, arguments, shared=0):
        asked.append(shared * self.real.itemsize)

    asked = []
    for dtype in "fd":
        xwave.dwt(cupy.zeros(8, dtype), "db2")  # the check of the kernels needs real launches
    monkeypatch.setattr(device.Device, "launch", launch)
    for _ in range(200):
        x = cupy.empty((int(2 ** rng.uniform(9, 15)), rng.integers(1, 5)), rng.choice(["f", "d"]))
        wavelet, mode = f"db{rng.integers(1, 11)}", str(rng.choice(["symmetric", "periodization"]))
        xwave.waverec(xwave.wavedec(x, wavelet, mode, axis=0), wavelet, mode, axis=0)
        xwave.idwt2(xwave.dwt2(x.T, wavelet, mode), wavelet, mode)
    assert device.SHARED_BYTES / 2 < max(asked) <= device.SHARED_BYTES


@pytest.mark.parametrize("dtype", "fdF")
@pytest.mark.parametrize("shape", [(3, 1), (3, 2), (4, 501), (1, 40_000)])
def test_medians_and_thresholds_without_a_sort(shape, dtype, rng, monkeypatch):
    def script(x):
        rules = [xwave.threshold(x, 0.5, rule, 3) for rule in ("soft", "garrote", "hard")]
        return MedianSize((-1,), 0.2, (0,), (0,))(x, x * 0 + 1), rules, xwave.threshold_firm(x, 0.5, 1)

    monkeypatch.delattr(cupy, "sort")
    x = np.round(rng.standard_normal(shape), 1).astype(dtype) + 0.01
    x[-1, : shape[1] // 2 + 1] = 0
    assert_same(on_gpu(script, x), script(x))


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize(
    ("shape", "axes", "level"), [((12_500,), [0], 3), ((99, 130), [0], 1), ((100, 380), [0, 1], 1)]
)
def test_warps_coalesce_and_do_not_conflict(shape, axes, level, inverse):
    x = cupy.zeros(shape, "f")
    coeffs = xwave.wavedecn(x, "db4", "zero", level, axes)
    call = (
        (lambda: xwave.waverecn(coeffs, "db4", "zero", axes))
        if inverse
        else (lambda: xwave.wavedecn(x, "db4", "zero", level, axes))
    )
    call()
    # A warp's instruction is the n-th access that its threads make at one site between two barriers.
    turns, instructions = Counter(), defaultdict(set)
    for block, barriers, site, thread, shared, address in compiler.accesses(call).tolist():
        turns[block, barriers, site, thread] += 1
        instructions[shared, block, barriers, site, thread // 32, turns[block, barriers, site, thread]].add(
            address // 4
        )
    assert len(instructions) > 500
    for (shared, *_), words in instructions.items():
        if shared:
            assert len({word % 32 for word in words}) == len(words)
        else:
            assert max(words) - min(words) == len(words) - 1
