"""float16 and bfloat16 with `dtype=`: sums in float32, rounded once for each level."""

import dask.array as da
import numpy as np
import pytest
import pywt

import xwave

from ..backends import BACKENDS, CORES, ON_GPUS, leaves, tree_map

EPSILON = {"float16": 2.0**-11, "bfloat16": 2.0**-8}
NAMES = [
    "numpy-blas",
    "numpy-portable",
    *CORES,
    "jax-jit",
    "jax-vmap",
    "jax-xla",
    "torch",
    "torch-convolution",
    *ON_GPUS,
]


def rounded(x, dtype):
    """Round to the nearest, by arithmetic alone."""
    step = np.maximum(np.ldexp(EPSILON[dtype], np.frexp(x)[1]), 2.0**-24 * (dtype == "float16"))
    return np.round(x / step) * step


def in_halves(backend, function, dtype, *arrays):
    """Call a function on copies of float32 arrays in 16 bits, and check that its results have them too."""
    xp = backend.xp

    def call(*given):
        results = function(*tree_map(lambda x: xp.astype(x, getattr(xp, dtype)), given))
        assert {y.dtype for y in leaves(results)} == {xp.zeros(1, dtype=getattr(xp, dtype)).dtype}
        return tree_map(lambda y: xp.astype(y, xp.float32), results)

    return backend.call(call, *tree_map(np.float32, arrays))


def assert_rounded_once(actual, exact, dtype):
    """No number of that type is nearer, but for the error of a sum in float32."""
    assert (abs(actual - exact) - abs(rounded(exact, dtype) - exact)).max() < 1e-5


@pytest.mark.parametrize(("name", "dtype"), [(n, d) for n in NAMES for d in EPSILON if d == "float16" or n[0] in "jt"])
@pytest.mark.parametrize(
    ("shape", "axes", "wavelet"),
    [
        ((3, 1000), [1], "db4"),
        ((300_000,), [0], "db2"),
        ((70, 14, 14), [1, 2], "db2"),
        ((2, 24, 40, 3), [2, 1], "haar"),
        ((12, 13, 14), [0, 1, 2], "db2"),
        ((500, 600), [0, 1], "bior2.2"),
    ],
)
def test_each_level_is_rounded_once(name, dtype, shape, axes, wavelet, rng):
    x, options = rounded(rng.standard_normal(shape), dtype), {"axes": axes, "dtype": dtype}
    with BACKENDS[name]() as backend:
        approximation, fine = in_halves(backend, lambda x: xwave.wavedecn(x, wavelet, level=1, **options), dtype, x)
        twice = in_halves(backend, lambda x: xwave.wavedecn(x, wavelet, level=2, **options), dtype, x)

        def merged(coeffs, shape):
            return in_halves(backend, lambda c: xwave.waverecn(c, wavelet, shape=shape, **options), dtype, coeffs)

        between, signal = merged(twice[:2], approximation.shape), merged(twice, shape)
    for actual, given in (([approximation, fine], x), (twice[:2], approximation.astype(float))):
        exact = pywt.wavedecn(given, wavelet, level=1, axes=axes)
        for key, band in {"": actual[0], **actual[1]}.items():
            assert_rounded_once(band, exact[1][key] if key else exact[0], dtype)
    exact = pywt.waverecn(tree_map(np.float64, [between, twice[2]]), wavelet, axes=axes)
    assert_rounded_once(signal, exact[tuple(map(slice, shape))], dtype)


@pytest.mark.parametrize("name", [*CORES, *(name for name in ON_GPUS if "torch" in name)])
@pytest.mark.parametrize("dtype", EPSILON)
@pytest.mark.parametrize("gain", [1.0, 1.5, 0.7, 2.0**-7])
def test_every_number_is_read_and_rounded_as_pytorch_does(name, dtype, gain):
    import torch

    every = torch.arange(-(2**15), 2**15).to(torch.int16).view(getattr(torch, dtype))
    with BACKENDS[name]() as backend:
        x = every.repeat_interleave(2).to("cpu" if name in CORES else backend.convert([0.0]).device)
        low = xwave.wavedecn(x, xwave.FilterBank(*[np.array([0, gain])] * 4), level=1, dtype=x.dtype)[0]
    torch.testing.assert_close(
        low.cpu(), (every.float() * gain + 0 * every).to(x.dtype), rtol=0, atol=0, equal_nan=True
    )


@pytest.mark.parametrize("name", ["numpy", "jax-jit", "torch", *ON_GPUS])
def test_packets(name, rng):
    x, options = rounded(rng.standard_normal((3, 16, 24)), "float16"), {"axes": (1, 2), "dtype": "float16"}
    with BACKENDS[name]() as backend:
        packets = in_halves(backend, lambda x: xwave.wpdec(x, "db2", level=2, **options), "float16", x)
        back = in_halves(backend, lambda c: xwave.wprec(c, "db2", shape=x.shape, **options), "float16", packets)
    np.testing.assert_allclose(packets, xwave.wpdec(x, "db2", level=2, axes=(1, 2)), atol=4e-3)
    np.testing.assert_allclose(back, x, atol=4e-3)


@pytest.mark.parametrize("chunks", [(1, -1, -1), (2, 20, 17)])
def test_dask(chunks, rng):
    x = rng.standard_normal((3, 40, 50)).astype("e")
    lazy, eager = (xwave.wavedecn(y, "db2", level=2, axes=(1, 2), dtype="e") for y in (da.from_array(x, chunks), x))
    for actual, expected in zip(leaves(lazy), leaves(eager), strict=True):
        assert actual.dtype == actual.compute().dtype == np.float16
        np.testing.assert_allclose(actual, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("given", "wanted", "computed"),
    [
        ("f", "d", "d"),
        ("d", "f", "d"),
        ("f", "e", "f"),
        ("e", "d", "d"),
        ("B", "f", "f"),
        ("f", "F", "f"),
        (">e", "e", "f"),
    ],
)
def test_sums_are_as_wide_as_the_data_and_the_results(given, wanted, computed, rng):
    x = (100 * rng.random(50)).astype(given)
    low = xwave.wavedecn(x, "db2", level=1, dtype=np.dtype(wanted))[0]
    assert low.dtype == wanted
    np.testing.assert_array_equal(low, xwave.dwt(x.astype(computed), "db2")[0].astype(wanted))


def test_gradients_keep_the_dtype(x64):
    import torch

    def energy(x):
        return sum((y * y).sum() for y in leaves(xwave.wavedecn(x, "db2", "periodization", 2, dtype=x.dtype))) / 2

    x = torch.linspace(-1, 1, 256).reshape(16, 16).bfloat16()
    for function in (energy, torch.compile(energy, backend="aot_eager", fullgraph=True)):
        torch.testing.assert_close(torch.autograd.grad(function(x.requires_grad_()), x)[0], x, rtol=0, atol=0.02)
    gradient = x64.grad(energy)(y := x64.numpy.asarray(x.float().detach().numpy(), "bfloat16"))
    assert gradient.dtype == y.dtype
    assert abs(gradient - y).max() < 0.02


@pytest.mark.parametrize(("data", "dtype", "words"), [([1j, 2], "f", "complex"), ([1, 2], int, "must be one of")])
def test_a_dtype_that_cannot_hold_the_results(data, dtype, words):
    with pytest.raises(TypeError, match=words):
        xwave.wavedecn(data, "haar", dtype=dtype)
