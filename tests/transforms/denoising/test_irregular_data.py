"""Denoising of data with gaps, with noise in patches or in whole numbers, and with a trend."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
import pywt

import xwave

from ...backends import ON_GPUS, assert_same
from .test_denoise import photograph

OPTIONS = [{}, {"method": "sure"}, {"per_level": True}, {"shift_invariant": True}]


@pytest.fixture
def examining(library, request):
    """On a GPU, only the portable engine looks for gaps and patches."""
    with xwave.engine("portable" if request.node.callspec.params["library"] in ON_GPUS else "auto"):
        yield library


def rms(x):
    return np.sqrt(np.mean(np.abs(x) ** 2))


def in_chunks(x, *arguments, **options):
    return xwave.denoise(da.from_array(x, [-(-n // 2) for n in x.shape]), *arguments, **options).compute()


@pytest.mark.parametrize("denoise", [xwave.denoise, in_chunks])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize(
    ("shape", "patch"), [((256, 256), (48, 48)), ((256, 256), (20, 20)), ((200, 200), (12, 200)), ((2000,), (40,))]
)
def test_a_patch_of_noise_in_a_flat_field(denoise, options, shape, patch, rng):
    x, place = (
        np.zeros(shape),
        tuple(slice(n - m, n) if m == n else slice(40, 40 + m) for n, m in zip(shape, patch, strict=True)),
    )
    x[place] = rng.standard_normal(patch)
    assert rms(denoise(x, level=3, **options)[place]) < 0.45


@pytest.mark.parametrize("denoise", [xwave.denoise, in_chunks])
@pytest.mark.parametrize("options", [{}, {"method": "sure"}, {"method": "wiener"}, {"shift_invariant": True}], ids=str)
@pytest.mark.parametrize("silent", [0.12, 0.5, 0.75])
@pytest.mark.parametrize("shape", [(2**15,), (2048, 256)])
def test_silence_beside_a_tone_does_not_make_the_tone_noise(denoise, options, silent, shape, rng):
    clean = np.prod(np.sin(np.indices(shape) / 2), axis=0)
    x, start = clean + 2e-3 * rng.standard_normal(shape), int(silent * shape[0])
    x[:start] = 0
    known = xwave.denoise(x, level=3, sigma=2e-3, **options) - clean
    assert rms(denoise(x, level=3, **options) - clean) < 1.1 * rms(known)


@pytest.mark.parametrize("chunks", [None, 128])
@pytest.mark.parametrize(("period", "flat"), [(32, 16), (64, 20), (64, 40)])
def test_noise_between_flat_stripes(period, flat, chunks, rng):
    x = rng.standard_normal((256, 256)) * (np.arange(256) % period >= flat)
    assert 0.85 < float(xwave.estimate_sigma(da.from_array(x, chunks) if chunks else x)) < 1.05


@pytest.mark.parametrize("shape", [(256, 256), (4096,), (40, 40, 40)])
@pytest.mark.parametrize("sigma", [0.4, 0.5])
def test_noise_of_less_than_one_step(examining, shape, sigma, rng):
    x = np.round(100 + sigma * rng.standard_normal(shape)).astype(np.uint8)
    assert examining.call(lambda x: xwave.denoise(x, "haar"), x.astype(float)).std() < x.std() / 3


@pytest.mark.parametrize("wavelet", ["bior2.2", "haar", "bior1.3", "rbio2.2"])
@pytest.mark.parametrize(("dtype", "low", "high"), [("u1", 0, 256), ("u1", 0, 4), ("f4", 90, 110), ("i2", -300, 300)])
def test_engines_agree_on_details_that_are_zero_in_theory(wavelet, dtype, low, high, rng):
    x, results = rng.integers(low, high, (200, 1000)).astype(dtype), []
    for engine in ("cpu", "numpy", "portable"):
        with xwave.engine(engine):
            results.append(xwave.denoise(x, wavelet, axes=1, method="visu"))
    assert np.abs(np.diff(results, axis=0)).max() < (1e-5 if dtype == "f4" else 1e-12) * high


def gaps(shape, rng):
    index = np.indices(shape)
    yield np.arange(np.prod(shape)).reshape(shape) == 1234
    yield rng.random(shape) < 0.05
    yield (abs(index - 70) ** 2).sum(axis=0) < 40**2
    yield index[-1] > 0.6 * shape[-1]
    yield index[0] % 37 == 5


@pytest.mark.parametrize("denoise", [xwave.denoise, in_chunks])
@pytest.mark.parametrize(
    "options", [{}, {"method": "sure", "sigma": 0.1}, {"shift_invariant": True, "level": 3}], ids=str
)
@pytest.mark.parametrize(
    "clean", [1000 + photograph("camera", 256), pywt.data.demo_signal("HeaviSine", 4096)], ids=np.ndim
)
def test_missing_samples_stay_missing_and_the_rest_is_as_good(denoise, options, clean, rng):
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    whole = xwave.denoise(noisy, **options)
    for bad in gaps(clean.shape, rng):
        y = denoise(np.where(bad, np.nan, noisy), **options)
        np.testing.assert_array_equal(np.isnan(y), bad)
        assert rms((y - clean)[~bad]) < 1.15 * rms((whole - clean)[~bad])


@pytest.mark.parametrize("dtype", "dD")
def test_gaps_on_every_library(examining, dtype, rng):
    x = (np.arange(40.0) + rng.standard_normal((3, 21, 40))).astype(dtype)
    x[0, 3:9, 5], x[0, 0, 0], x[1] = np.nan, -np.inf, np.nan
    y = examining.call(lambda x: xwave.denoise(x, "db2", axes=(1, 2)), x)
    np.testing.assert_array_equal(y[~np.isfinite(x)], x[~np.isfinite(x)])
    assert_same(y[np.isfinite(x)], np.stack([xwave.denoise(item, "db2") for item in x])[np.isfinite(x)])


@pytest.mark.parametrize("method", ["bayes", "visu", "sure"])
def test_gradients_with_gaps_and_patches(method, rng):
    torch = pytest.importorskip("torch")
    x = torch.tensor(np.sin(np.arange(50) / 3) * 4 + rng.standard_normal((2, 48, 50)))
    seen = torch.ones_like(x, dtype=bool)
    seen[0, 5:12, 9:30] = False
    patch = torch.ones_like(x)
    patch[1, 18:] = 0
    weights = torch.tensor(rng.standard_normal(x.shape))

    def loss(x):
        return (xwave.denoise(torch.where(seen, x * patch, np.nan), level=2, axes=(1, 2), method=method) * weights)[
            seen
        ]

    assert torch.autograd.gradcheck(loss, x.requires_grad_(), eps=1e-8, fast_mode=True)


@pytest.mark.parametrize("level", [5, None])
def test_shift_invariant_does_not_wrap_a_trend(level, rng):
    x = np.linspace(0, 100, 4096) + rng.standard_normal(4096)
    options = {"level": level or 9, "shift_invariant": True, "sigma": 1}
    y = xwave.denoise(x, **options)
    approx, *details = pywt.swt(np.r_[x, x[::-1]], "sym8", options["level"], trim_approx=True)
    limits = (1 / np.sqrt(max(np.mean(d[:4096] ** 2) - 1, 1e-12)) for d in details)
    assert_same(y, pywt.iswt([approx, *map(pywt.threshold, details, limits)], "sym8")[:4096], 1e-9)


def test_nor_that_of_an_image(rng):
    clean = np.add.outer(*[np.linspace(0, 100, 512)] * 2)
    noisy = clean + rng.standard_normal(clean.shape)
    mirrored = xwave.denoise(np.pad(noisy, 256, "symmetric"), level=5, shift_invariant=True)[256:-256, 256:-256]
    assert rms((xwave.denoise(noisy, level=5, shift_invariant=True) - clean)[:16]) < 1.1 * rms((mirrored - clean)[:16])


def test_the_memory_of_shift_invariant(rng):
    x = rng.standard_normal((64, 64, 64))
    tracemalloc.start()
    xwave.denoise(x, shift_invariant=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * (8 + 3 + 1) * 1.1 * x.nbytes


def test_nine_tenths_missing(rng):
    x = np.where(rng.random((256, 256)) < 0.9, np.nan, 50 + rng.standard_normal((256, 256)))
    assert np.nanstd(xwave.denoise(x)) < 0.35
