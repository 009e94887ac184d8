"""The values of each kernel, and its accesses to memory, on the host."""

import mmap
from collections import Counter, defaultdict

import cupy
import numpy as np
import pytest
import pywt

import xwave
from xwave._operations.filtering import Filtering
from xwave._operations.plans import Pass
from xwave._operations.shrinkage import MedianSize

from ...backends import assert_same, leaves, tree_map
from ..test_against_portable import check_against_portable
from .mock import compiler, gpu
from .ways import launched


def on_gpu(function, *arrays):
    return tree_map(cupy.asnumpy, function(*tree_map(cupy.asarray, arrays)))


@pytest.mark.parametrize(
    ("shape", "wavelet", "level", "axes", "kernels"),
    [
        ((3, 4096), "db4", 5, [1], ["rows"]),
        ((30_000,), "db4", 5, [0], ["rows"]),
        ((70, 64), "db4", 3, [1], ["rows"]),
        ((70, 150), "db4", 2, [0, 1], ["planes"] * 2),
        ((2, 14, 14, 37), "db2", 1, [1, 2], ["planes"]),
        ((3, 56, 56), "haar", 3, [1, 2], ["haar"]),
        ((8, 12, 16), "haar", 2, [0, 1, 2], ["haar"]),
        ((9, 10, 11), "db2", 1, [0, 1, 2], ["volumes"]),
        ((70, 80), "db30", 1, [0, 1], [""] * 3),
    ],
)
def test_launches(shape, wavelet, level, axes, kernels, rng):
    x = cupy.asarray(host := rng.standard_normal(shape, "f"))
    coeffs = xwave.wavedecn(x, wavelet, level=level, axes=axes)
    assert_same(tree_map(cupy.asnumpy, coeffs), pywt.wavedecn(host, wavelet, level=level, axes=axes))
    assert_same(xwave.waverecn(coeffs, wavelet, axes=axes, shape=shape).get(), host)
    for name, call in {
        "analyze": lambda: xwave.wavedecn(x, wavelet, level=level, axes=axes),
        "synthesize": lambda: xwave.waverecn(coeffs, wavelet, axes=axes),
    }.items():
        assert launched(call) == [f"{name}_{kernel}".rstrip("_") for kernel in kernels]


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "periodization", "zero"])
@pytest.mark.parametrize(
    ("shape", "dtype", "wavelet", "level", "axes"),
    [
        ((2, 1001), "f", "db4", 9, [1]),
        ((131, 37), "f", "db4", 3, [1]),
        ((2, 20_001), "f", "db4", 6, [1]),
        ((9000, 3), "d", "db2", 3, [0]),
        ((1700, 2), "D", "db10", 2, [0]),
        ((2, 31, 390), "f", "db4", 2, [1, 2]),
        ((70, 131, 3), "d", "db2", 1, [0, 1]),
        ((7, 9, 215), "d", "db2", 1, [0, 1, 2]),
    ],
)
def test_rows_tiles_columns_and_planes(shape, dtype, wavelet, level, axes, mode, rng):
    x = rng.standard_normal(shape).astype(dtype)
    check_against_portable("cupy", x, wavelet, mode, level, axes)
    operator = xwave.Transform(shape, wavelet, mode, level, axes)
    c = rng.standard_normal(operator.forward(x).shape).astype(dtype)
    assert_same(on_gpu(operator.adjoint, c), operator.adjoint(c), 300 * np.finfo(dtype).eps)


@pytest.mark.parametrize("channels", [1, 3, 5, 64])
def test_any_strides_are_read_without_a_copy(channels, rng):
    host = rng.standard_normal((2, 12, 15, channels), "f")
    x = cupy.asarray(host).transpose(0, 3, 1, 2)[:, :, ::-1, 1:]
    assert_same(tree_map(cupy.asnumpy, xwave.dwt2(x, "db2")), pywt.dwt2(x.get(), "db2"))
    before = len(gpu.events)
    xwave.dwt2(x, "db2")
    assert [event for event in gpu.events[before:] if event != "malloc"] == ["xwave_analyze_planes"]


def test_offsets_past_32_bits():
    rows, columns = 2**16 + 2, 2**16
    pages = mmap.mmap(-1, 4 * rows * columns)  # those untouched are free
    host = np.frombuffer(pages, np.float32).reshape(rows, columns)
    host[-2:, -2:] = [[1, 2], [4, 8]]
    memory = cupy.cuda.UnownedMemory(host.ctypes.data, host.nbytes, host, 0)
    x = cupy.ndarray(host.shape, host.dtype, cupy.cuda.MemoryPointer(memory, 0))
    down, across = (Pass(axis, (1, 1), (1, -1), "zero", n - 1, 1) for axis, n in enumerate(x.shape))
    assert [band.item() for band in Filtering(((down, across),), False)(x)] == [15, 5, 9, 3]
    along = Pass(0, (1, 1), (1, -1), "zero", x.size - 1, 1)
    assert [band.item() for band in Filtering(((along,),), False)(x.ravel())] == [12, 4]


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


@pytest.mark.parametrize("options", [{}, {"method": "visu"}, {"per_level": True}, {"sigma": 0.5}])
@pytest.mark.parametrize(("shape", "axes"), [((3, 4096), [1]), ((2, 130, 140), [1, 2])])
def test_denoise_in_few_launches(shape, axes, options, rng):
    host = (np.sin(np.arange(shape[-1]) / 9) + rng.standard_normal(shape)).astype("f")
    x = cupy.asarray(host)
    assert_same(xwave.denoise(x, axes=axes, **options).get(), xwave.denoise(host, axes=axes, **options))
    before = len(gpu.events)
    xwave.denoise(x, axes=axes, **options)
    assert len([event for event in gpu.events[before:] if event != "malloc"]) <= 25


@pytest.mark.parametrize(("wavelet", "integer"), [("cdf5/3", True), ("cdf9/7", False), ("haar", True)])
def test_lifting_has_a_kernel(wavelet, integer, rng):
    x = cupy.asarray(host := rng.integers(0, 256, (2, 36, 44)))
    coeffs = xwave.lwt(x, wavelet, 2, (1, 2), integer=integer)
    assert_same(tree_map(cupy.asnumpy, coeffs), xwave.lwt(host, wavelet, 2, (1, 2), integer=integer))
    assert launched(lambda: xwave.lwt(x, wavelet, 2, (1, 2), integer=integer)) == ["lift"] * 4
    assert all(y.dtype.kind == "fi"[integer] for y in leaves(coeffs))


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize(
    ("shape", "wavelet", "axes", "level"),
    [
        ((12_500,), "db4", [0], 3),
        ((99, 130), "db4", [0], 1),
        ((100, 380), "db4", [0, 1], 1),
        ((9, 64, 64), "haar", [1, 2], 1),
    ],
)
def test_warps_coalesce(shape, wavelet, axes, level, inverse):
    x = cupy.zeros(shape, "f")
    coeffs = xwave.wavedecn(x, wavelet, "zero", level, axes)
    function, arguments = (
        (xwave.waverecn, (coeffs, wavelet, "zero")) if inverse else (xwave.wavedecn, (x, wavelet, "zero", level))
    )
    function(*arguments, axes)
    # A warp's instruction is the n-th access of one size that its threads make between two barriers.
    turns, sectors, moved = Counter(), defaultdict(set), 0
    for block, barriers, size, thread, shared, address in compiler.accesses(
        lambda: function(*arguments, axes)
    ).tolist():
        if not shared:
            turns[block, barriers, size, thread] += 1
            sectors[block, barriers, size, thread // 32, turns[block, barriers, size, thread]].add(address // 32)
            moved += size
    assert moved > 2 * x.nbytes - 1
    assert 32 * sum(map(len, sectors.values())) < 2 * moved


@pytest.mark.parametrize(("shape", "most"), [((70, 45), 70), ((9, 21, 14), 70)])
def test_wiener_in_few_launches(shape, most, rng):
    host, axes = (3 * rng.standard_normal((2, *shape))).astype("f"), range(1, len(shape) + 1)
    x = cupy.asarray(host)
    assert_same(
        xwave.denoise(x, method="wiener", axes=axes).get(), xwave.denoise(host, method="wiener", axes=axes), 1e-4
    )
    before = len(gpu.events)
    xwave.denoise(x, method="wiener", axes=axes)
    assert len([event for event in gpu.events[before:] if event != "malloc"]) <= most
