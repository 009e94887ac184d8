"""Property tests: the NumPy engines against the portable one, and that against PyWavelets."""

import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st

import xwave
from xwave._engines import dispatch

from .. import calls
from ..backends import BACKENDS, CORES, ON_GPUS, ON_NUMPY, assert_same, leaves, tree_map, variants

ENGINES = ["numpy-blas", *CORES]
WAVELETS = ["haar", "db2", "db3", "db4", "coif2", "bior2.2", "bior3.5", "db13"]


@st.composite
def problems(draw, longest=70):
    ndim = draw(st.integers(1, 4))
    shape = draw(st.tuples(*[st.integers(1, max(longest // ndim**2 * 2, 7))] * ndim))
    axes = draw(st.permutations(range(ndim)))[: draw(st.integers(1, ndim))]
    wavelets = [draw(st.sampled_from(WAVELETS[: 8 if len(axes) < 3 else 3])) for _ in axes]
    level = draw(st.integers(1, 7 if len(axes) == 1 else 2))
    modes = [
        draw(st.sampled_from([m for m in pywt.Modes.modes if "reflect" not in m or min(shape[a] >> level, 2) > 1]))
        for a in axes
    ]
    dtype = np.dtype(draw(st.sampled_from("fdFD")))
    x = np.random.default_rng(draw(st.integers(0, 99))).standard_normal((2, *shape))
    return (x[0] + 1j * x[1] if dtype.kind == "c" else x[0]).astype(dtype), wavelets, modes, level, axes


def both_ways(module, x, wavelets, modes, level, axes):
    coeffs = module.wavedecn(x, wavelets, modes, level, axes)
    rng = np.random.default_rng(0)
    bands = tree_map(lambda c: rng.standard_normal(c.shape).astype(c.dtype), coeffs)
    return coeffs, bands, module.waverecn(bands, wavelets, modes, axes)


def check_against_portable(name, x, *options):
    with xwave.engine("portable"):
        coeffs, bands, signal = both_ways(xwave, x, *options)
    for variant in variants(name):
        with variant() as backend:
            assert_same(backend.call(lambda x: xwave.wavedecn(x, *options), x), coeffs)
            assert_same(backend.call(lambda c: xwave.waverecn(c, *options[:2], options[3]), bands), signal)


@given(problems())
def test_portable_equals_pywavelets(problem):
    with xwave.engine("portable"):
        for actual, expected in zip(both_ways(xwave, *problem), both_ways(pywt, *problem), strict=True):
            assert_same(actual, expected)


@pytest.mark.parametrize("name", [*ON_NUMPY, "torch-convolution"])
@given(problem=problems(300))
def test_engine_equals_portable(name, problem):
    check_against_portable(name, *problem)


@pytest.mark.parametrize("name", ["jax", "jax-xla", *ON_GPUS])
@settings(max_examples=15)
@given(problem=problems(150))
def test_compiling_engine_equals_portable(name, problem):
    check_against_portable(name, *problem)


@pytest.mark.parametrize("mode", ["antireflect", "periodization"])
def test_xla_with_separate_edges(x64, mode, rng):
    x = rng.standard_normal((403, 402))
    check_against_portable("jax", x, "db2", mode, 1, [0, 1])
    forward = x64.jit(lambda x: xwave.dwt(x, "db2", mode, axis=0))
    bands = tuple(rng.standard_normal(c.shape) for c in forward(x))
    (back,) = x64.vjp(forward, x)[1](bands)
    assert np.vdot(back, x) == pytest.approx(np.vdot(bands, pywt.dwt(x, "db2", mode, axis=0)), rel=1e-11)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_repeated_short_calls(name, mode, rng):
    with BACKENDS[name]():
        for n, wavelet in [(1024, "db4"), (77, "db2"), (50, "haar"), (333, "bior2.2")] * 2:
            x = rng.standard_normal(n).astype("fd"[n % 2])
            for x[n // 2] in (0, np.nan):
                coeffs = pywt.wavedec(x, wavelet, mode, 3)
                assert_same(xwave.wavedec(x, wavelet, mode, 3), coeffs)
                assert_same(xwave.waverec(coeffs, wavelet, mode, shape=n), pywt.waverec(coeffs, wavelet, mode)[:n])


@pytest.mark.parametrize("name", ON_NUMPY)
@pytest.mark.parametrize("mode", pywt.Modes.modes)
def test_long_rows_are_tiled_without_seams(name, mode, rng):
    check_against_portable(name, rng.standard_normal(300_001), "db3", mode, 7, [0])
    check_against_portable(name, rng.standard_normal((2, 70_002, 3)).astype("F"), "db2", mode, 2, [1])


@pytest.mark.parametrize("name", ON_NUMPY)
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((61, 67, 71), (0, 1, 2)),
        ((3, 301, 403), (2, 1)),
        ((45, 9001), (0,)),
        ((20, 21, 22, 23), (0, 1, 2, 3)),
        ((30000, 9), (1,)),
    ],
)
@pytest.mark.parametrize("mode", ["smooth", "periodization"])
def test_arrays_large_enough_for_threads_and_slabs(name, shape, axes, mode, rng):
    check_against_portable(name, rng.standard_normal(shape), "db2", mode, 2, axes)


@pytest.mark.parametrize("name", ON_NUMPY)
@pytest.mark.parametrize(("shape", "level"), [((530_000,), 4), ((3, 264, 400), 3), ((4, 8, 4), 2)])
@pytest.mark.parametrize("dtype", "dF")
def test_undecimated(name, shape, level, dtype, rng):
    with BACKENDS["numpy"]() as backend:
        x, axes = backend.random(rng, shape, dtype), [i for i, n in enumerate(shape) if n > 3]
    expected = pywt.swtn(x, "db3", level, axes=axes, trim_approx=True)
    for variant in variants(name):
        with variant():
            assert_same(coeffs := xwave.swtn(x, "db3", level, axes=axes, trim_approx=True), expected)
            assert_same(xwave.iswtn(coeffs, "db3", axes), x)


@pytest.mark.parametrize("name", ENGINES)
@pytest.mark.parametrize(
    ("shape", "dtype", "mode"), [((77, 1001), "d", "smooth"), ((5, 90, 3), "F", "periodization"), ((1, 3), "d", "zero")]
)
def test_packets(name, shape, dtype, mode, rng):
    with BACKENDS[name]() as backend:
        x = backend.random(rng, shape, dtype)
        nodes = pywt.WaveletPacket(x, "db3", mode, 4, axis=1).get_level(4)
        assert_same(xwave.wpdec(x, "db3", mode, 4, 1), np.stack([node.data for node in nodes], 1))


@pytest.mark.parametrize("name", ENGINES)
def test_awkward_memory_layouts(name, rng, tmp_path):
    x = rng.standard_normal((30, 46))
    np.save(tmp_path / "x.npy", x)
    unaligned = np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)
    layouts = [np.asfortranarray(x), x.astype(">f8"), np.repeat(x, 2, 1)[:, ::2], x[::-1].copy()[::-1], unaligned]
    with BACKENDS[name]():
        for given_x in [*layouts, np.load(tmp_path / "x.npy", mmap_mode="r"), x.tolist()]:
            assert_same(xwave.wavedec2(given_x, "db2"), pywt.wavedec2(x, "db2"))
            assert_same(xwave.idwt(given_x, given_x, "db2"), pywt.idwt(x, x, "db2"))
            np.testing.assert_array_equal(given_x, x)
        assert all(c.flags.writeable and c.flags.c_contiguous for c in leaves(xwave.wavedec2(unaligned, "db2")))


@pytest.mark.parametrize("name", calls.TRANSFORMS)
def test_every_operation_reads_and_writes_unaligned_memory(name, rng, monkeypatch):
    """A Dask worker receives its arrays at any address."""

    def moved(x):
        if not isinstance(x, np.ndarray):
            return x
        return np.frombuffer(bytearray(b"\0" + x.tobytes()), x.dtype, offset=1).reshape(x.shape)

    def prepare(op, inputs, engines, prepare=dispatch.prepare):
        prepared = prepare(op, inputs, engines)

        def job(inputs, out):
            results = prepared(list(map(moved, inputs)), out and list(map(moved, out)))
            for target, result in zip(out or (), results, strict=False):
                target[...] = result
            return out or results

        return job

    x, h = rng.standard_normal((3, 8, 12)), np.array(pywt.Wavelet("db2").rec_lo)
    with monkeypatch.context() as patch, xwave.engine("cpu"):
        patch.setattr(dispatch, "prepare", prepare)
        actual = calls.TRANSFORMS[name](moved(x), moved(h))
    assert_same(actual, calls.TRANSFORMS[name](x, h))


def test_unaligned_thresholds(rng):
    x, values = rng.standard_normal((3, 50)), np.frombuffer(b"\0" + np.arange(3.0).tobytes(), offset=1)[:, None]
    assert_same(xwave.threshold(x, values), np.sign(x) * np.maximum(abs(x) - values, 0))


def test_half_and_extended_precision(x64):
    x = np.arange(8.0)
    assert xwave.dwt(x.astype(np.float16), "db2")[0].dtype == np.float32
    assert xwave.dwt(x.astype(np.longdouble), "db2")[0].dtype == np.float64
    assert xwave.dwt(x64.numpy.asarray(x, "bfloat16"), "db2")[0].dtype == np.float32


@pytest.mark.parametrize("name", ["numpy-cpu"])
@pytest.mark.parametrize("taps", range(2, 22, 2))
def test_every_filter_length_at_every_remainder(name, taps, rng):
    bank = xwave.FilterBank(*rng.standard_normal((4, taps)) / taps**0.5)
    for n in range(1, 140):
        x = rng.standard_normal((3, n)).astype("fdFD"[n % 4] if n % 3 else "f")
        axes = [[1], [0], [0, 1], [1], [1]][n % 5]
        check_against_portable(name, x, bank, ["symmetric", "periodization", "smooth"][n // 4 % 3], 1, axes)


@pytest.mark.parametrize("name", ["numpy-cpu"])
@given(problem=problems(100))
def test_batches_of_small_items(name, problem):
    x, wavelets, modes, level, axes = problem
    check_against_portable(name, np.stack([x * i for i in range(19)]), wavelets, modes, level, [a + 1 for a in axes])
