"""The method "wiener", joint channels, counts, and `estimate_sigma`."""

import itertools
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import pywt.data
import scipy.stats
from skimage import data

import xwave
from xwave._operations.wiener import HaarWiener
from xwave._transforms.denoising.counts import intensities, stabilised
from xwave._transforms.denoising.noise import median_share

from ...backends import assert_same, variants


def wiener(x, **options):
    return xwave.denoise(x, method="wiener", **options)


def psnr(y, clean, peak=255):
    return 10 * np.log10(peak**2 / np.mean(np.abs(y - clean) ** 2))


def noisy(clean, sigma):
    return clean + sigma * np.random.default_rng(0).standard_normal(clean.shape)


@pytest.mark.parametrize(
    ("image", "sigma", "options", "least"),
    [
        *((data.camera, 25, {}, 29.36), (pywt.data.ascent, 25, {}, 29.48), (pywt.data.aero, 25, {}, 29.1)),
        *(
            (data.astronaut, 25, {"channel_axis": -1}, 31.61),
            (data.grass, 5, {"sigma": 5}, 34.2),
            (data.grass, 5, {}, 31),
        ),
    ],
)
def test_photographs(image, sigma, options, least):
    assert psnr(wiener(noisy(image(), sigma), **options), image()) > least


@pytest.mark.parametrize(
    ("name", "most"), [("Blocks", 0.083), ("Bumps", 0.106), ("HeaviSine", 0.038), ("Doppler", 0.07)]
)
def test_signals(name, most):
    clean = pywt.data.demo_signal(name, 2048)
    clean *= 7 / clean.std()
    assert np.mean((wiener(noisy(clean, 1)) - clean) ** 2) < most


@pytest.mark.parametrize(
    "clean",
    [*(n * np.random.default_rng(1).standard_normal(8192) for n in (1, 2, 5)), 3 * np.sin(2.5 * np.arange(8192))],
)
def test_dense_signals_come_to_no_harm(clean):
    assert np.std(wiener(noisy(clean, 1), sigma=1) - clean) < 1


@pytest.mark.parametrize("given", [False, True])
def test_colours_with_unequal_noise(given):
    clean, sigma = data.astronaut()[:192, 100:292], np.array([3, 10, 30])
    x = noisy(clean, sigma)
    y = wiener(x, channel_axis=-1, sigma=sigma if given else None)
    assert psnr(y, clean) > psnr(wiener(x, axes=(0, 1), sigma=sigma), clean) + 1
    assert np.all(np.std(y - clean, axis=(0, 1)) < sigma)
    assert_same(wiener(np.float32(1e18 * x), channel_axis=-1) / 1e18, wiener(np.float32(x), channel_axis=-1), 1e-4)


@pytest.mark.parametrize("shape", [(2**20,), (512, 512), (64, 64, 64), (20, 20, 20, 20), (20, 50_000), (17, 300, 300)])
def test_memory(shape, rng):
    x = rng.standard_normal(shape, "f")
    wiener(x.ravel()[:256].reshape(16, 16))  # so that no module loads meanwhile
    tracemalloc.start()
    with xwave.set_workers(2):
        wiener(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12 * x.nbytes


@pytest.mark.parametrize("shape", [(17, 9001), (5003, 18), (9, 131, 150), (3, 33, 1000)])
def test_parts_equal_the_whole(shape, rng):
    x, options = 2 * rng.standard_normal(shape) + np.indices(shape).sum(0) % 9, {"sigma": 1, "axes": range(len(shape))}
    whole = wiener(pytest.importorskip("torch").tensor(x, requires_grad=True), **options)
    assert_same(wiener(x, **options), whole.detach().numpy())


def test_video_gains_from_its_neighbouring_frames():
    clean = np.stack([data.camera()[100:196, 200 + t // 3 : 296 + t // 3] for t in range(16)])
    x = noisy(clean, 25)
    assert psnr(wiener(x), clean) > max(psnr(wiener(x, axes=(1, 2)), clean) + 2, psnr(xwave.denoise(x), clean) + 2)


@pytest.mark.parametrize("frames", [3, 9, 17, 18, 23, 101])
def test_the_last_frames_are_as_clean_as_the_first(frames):
    clean = data.camera()[100:196, 200:296]
    errors = np.std(wiener(noisy(np.stack([clean] * frames), 20), sigma=20, axes=(0, 1, 2)) - clean, axis=(1, 2))
    assert errors.max() < 1.15 * errors[0]


@pytest.mark.parametrize("shape", [(3, 128, 128), (5, 64, 64), (17, 17, 17), (17, 17), (64, 64), (200,)])
def test_short_axes_lower_the_estimate_by_a_known_share(shape, rng):
    x, axes = rng.standard_normal((2**19 // np.prod(shape), *shape)), range(1, len(shape) + 1)
    share = median_share(tuple(pywt.Wavelet("sym8").dec_hi), shape)
    assert xwave.estimate_sigma(x, axes=axes).mean() == pytest.approx(share, abs=0.015)
    assert np.std(wiener(x, axes=axes)) < 1.5 * np.std(wiener(x, axes=axes, sigma=1))


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_channels_are_rotated_at_any_scale(scale):
    x = noisy(data.astronaut()[100:164, 180:244], 15)
    assert_same(wiener(scale * x, channel_axis=-1) / scale, wiener(x, channel_axis=-1), 1e-9)


def test_counts():
    clean = data.camera() / 255 * 20
    counts = np.random.default_rng(0).poisson(clean)
    assert psnr(wiener(counts, noise="poisson"), clean, 20) > 27.7
    assert psnr(xwave.denoise(counts, noise="poisson"), clean, 20) > 25


@pytest.mark.parametrize("mean", [0, 0.2, 1, 5, 100])
def test_the_inverse_for_counts_has_no_bias(mean):
    counts = np.arange(300.0)
    assert intensities(stabilised(counts) @ scipy.stats.poisson.pmf(counts, mean)) == pytest.approx(mean, abs=0.025)


@pytest.mark.parametrize("method", ["wiener", "bayes"])
@pytest.mark.parametrize("shape", [(96, 96), (4096,)])
def test_bands_are_decorrelated_from_the_data(method, shape, rng):
    clean = data.camera()[100:196, 200:296].ravel()[: np.prod(shape)].reshape(shape)[..., None] * rng.uniform(-1, 1, 8)
    x, axes, sigma = noisy(clean, 10), range(len(shape)), np.arange(1.0, 9)
    assert (
        psnr(xwave.denoise(x, method=method, channel_axis=-1), clean)
        > psnr(xwave.denoise(x, method=method, axes=axes), clean) + 3
    )
    y = xwave.denoise(np.moveaxis(x * sigma, -1, 0), method=method, channel_axis=0, sigma=10 * sigma)
    assert_same(np.moveaxis(y, 0, -1) / sigma, xwave.denoise(x, method=method, channel_axis=-1, sigma=10), 1e-7)


def test_haar_wiener_follows_its_definition(rng):
    x, pilot = 2 * rng.standard_normal((2, 6, 7))
    op, basis = HaarWiener((-2, -1), (1, 1)), np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2
    sums, weights = np.zeros((2, *x.shape))
    for block in (np.s_[i : i + 2, j : j + 2] for i, j in itertools.product(range(5), range(6))):
        v = basis @ pilot[block].ravel()
        gains = np.r_[1, (v**2 / (v**2 + op.knee))[1:]]
        weights[block] += (weight := (1 + op.doubt * gains[1:].sum()) ** -2)
        sums[block] += weight * (basis @ (gains * (basis @ x[block].ravel()))).reshape(2, 2)
    assert_same(op(x, pilot)[0], pilot + op.share * (sums / weights - pilot))


@pytest.mark.parametrize("name", ["numpy-cpu"])
@pytest.mark.parametrize(
    "shape",
    [(1,), (2,), (3, 2), (1, 9), (11, 5), (401, 203), (2, 300), (40, 23, 41), (70, 3, 25), (3, 4, 5, 6), (70_001,)],
    ids=str,
)
@pytest.mark.parametrize("dtype", "fD")
def test_the_core_equals_the_portable_engine_at_any_size(name, shape, dtype, rng):
    x, options = (2 * rng.standard_normal(shape) + np.arange(shape[-1]) % 9).astype(dtype), {"axes": range(len(shape))}
    with xwave.engine("portable"):
        expected = wiener(x, sigma=1, **options)
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            assert_same(wiener(x, sigma=1, **options), expected, 1e-4 if dtype == "f" else 1e-12)
    assert_same(wiener(x, sigma=1e-7, **options), x, 1e-5)
    assert_same(wiener(np.full_like(x, 7), sigma=1, **options), np.full_like(x, 7), 1e-5)


@pytest.mark.parametrize(("shape", "axes"), [((2, 21, 30), (1, 2)), ((9, 6, 12), (0, 1, 2)), ((50, 2), (0,))])
def test_every_library(library, shape, axes, rng):
    x = 2 * rng.standard_normal(shape) + np.indices(shape)[axes[0]]

    def script(x):
        return wiener(x, axes=axes, sigma=1.5), xwave.estimate_sigma(x, axes=axes)

    assert_same(library.call(script, x), script(x), 1e-11)


@pytest.mark.parametrize("count", [3, 4])
def test_channels_and_counts_on_every_library(library, count, rng):
    def script(x):
        return xwave.denoise(x, "db2", channel_axis=1, axes=(2, 3), noise="poisson")

    x = rng.poisson(np.arange(1.0, 21) * rng.random((2, count, 1, 1)), (2, count, 12, 20)).astype(float)
    assert_same(library.call(script, x), script(x), 1e-9)


@pytest.mark.parametrize(("shape", "options"), [((40,), {}), ((17, 20), {}), ((17, 16, 2), {"channel_axis": 2})])
def test_gradients(shape, options, rng):
    torch, jax = pytest.importorskip("torch"), pytest.importorskip("jax")
    x, weights, step = (rng.standard_normal(shape) for _ in range(3))
    x += 5 * (np.indices(shape)[0] > 8)
    change = np.vdot(weights, wiener(x + 1e-7 * step, **options) - wiener(x - 1e-7 * step, **options)) / 2e-7
    (wiener(tensor := torch.tensor(x, requires_grad=True), **options) * torch.tensor(weights)).sum().backward()
    with jax.enable_x64(True):
        gradient = jax.jit(jax.grad(lambda x: (wiener(x, level=1, **options) * weights).sum()))(x)
    assert np.vdot(tensor.grad.numpy(), step) == pytest.approx(change, rel=1e-5)
    change = np.vdot(weights, wiener(x + 1e-7 * step, level=1, **options) - wiener(x - 1e-7 * step, level=1, **options))
    assert np.vdot(np.array(gradient), step) == pytest.approx(change / 2e-7, rel=1e-5)


@pytest.mark.parametrize(
    ("shape", "chunks", "options"),
    [
        ((900, 530), (301, 260), {"sigma": 1}),
        ((300, 200), 70, {"level": 2}),
        ((45, 40, 40), (15, 20, 40), {}),
        ((2, 20_000), (1, 3000), {}),
        ((150, 140, 5), (50, 70, 2), {"level": 1, "channel_axis": 2}),
        ((3, 150, 140), (1, 50, 70), {"level": 1, "channel_axis": 0, "noise": "poisson"}),
    ],
)
def test_dask_equals_the_result_in_memory(shape, chunks, options, rng):
    x = 9 + 5 * np.sin(np.indices(shape).sum(0) / 7) + rng.uniform(-2, 2, shape)
    y = wiener(lazy := da.from_array(x, chunks), **options)
    assert y.chunks[-2:] == lazy.chunks[-2:] or "channel_axis" in options
    assert_same(y.compute(), wiener(x, **options), 1e-9)


@pytest.mark.parametrize("method", ["bayes", "visu", "wiener"])
def test_estimate_sigma_is_what_denoise_uses(method, rng):
    x = rng.normal(0, [1, 2, 0], (260, 250, 3))
    x[5:9, 7, 0] = np.nan
    assert_same(sigma := xwave.estimate_sigma(x), np.array([1.0, 2, 0]), 0.05)
    np.testing.assert_allclose(
        xwave.denoise(x, method=method, sigma=sigma), xwave.denoise(x, method=method), atol=1e-12
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "wiener", "per_level": True}, "per_level does not apply"),
        ({"method": "wiener", "shift_invariant": False}, "shift_invariant does not apply"),
        ({"method": "wiener", "wavelet": "db2"}, "wavelet does not apply"),
        ({"noise": "poisson"}, "negative"),
        ({"noise": "poisson", "sigma": 1}, "do not apply"),
        ({"noise": "speckle"}, "noise must be"),
        ({"channel_axis": 2}, "channel_axis"),
        ({"channel_axis": 0, "axes": (0, 1)}, "another axis"),
    ],
)
def test_a_mistake_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        xwave.denoise(-np.ones((20, 20)), **options)


@pytest.mark.parametrize("flaw", ["complex", np.nan, np.inf])
@pytest.mark.parametrize("method", ["wiener", "bayes"])
def test_gradients_through_channels_that_are_complex_or_have_a_gap(method, flaw, rng):
    torch, jax = pytest.importorskip("torch"), pytest.importorskip("jax")
    x, step = rng.standard_normal((2, 17, 18, 2, 2)) @ [1, 1j if flaw == "complex" else 0]
    known = np.ones(x.shape, bool)
    if flaw != "complex":
        x[3, 4, 1], known[3, 4] = flaw, False

    def denoised(x):
        return xwave.denoise(x, method=method, sigma=0.5, channel_axis=-1, level=1)

    def loss(x):
        return (abs(denoised(x)[known]) ** 2).sum()

    if flaw == "complex":  # the noise that fills a gap is the same for either sign of an eigenvector
        np.testing.assert_allclose(denoised(x[..., ::-1])[..., ::-1], denoised(x), atol=1e-12)
    change = (loss(x + 1e-7 * step) - loss(x - 1e-7 * step)) / 2e-7
    loss(tensor := torch.tensor(x, requires_grad=True)).backward()
    with jax.enable_x64(True):
        gradient = np.array(jax.jit(jax.grad(loss))(x)).conj()
    for found in (tensor.grad.numpy(), gradient):
        assert np.vdot(found, step).real == pytest.approx(change, rel=1e-5)
