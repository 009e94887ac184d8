import numpy as np
import pytest
import pywt
import pywt.data
import scipy.signal
from skimage.restoration import denoise_wavelet

import xwave

from ...backends import BACKENDS, CORES, assert_same


@pytest.mark.parametrize("photo", ["camera", "ascent", "aero"])
@pytest.mark.parametrize(("method", "theirs"), [("bayes", "BayesShrink"), ("visu", "VisuShrink")])
@pytest.mark.parametrize("sigma", [None, 0.1])
def test_denoise_matches_scikit_image(photo, method, theirs, sigma, rng):
    clean = getattr(pywt.data, photo)()[:-1] / 255
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    results = xwave.denoise(noisy, method=method, sigma=sigma), denoise_wavelet(noisy, sigma, "sym8", method=theirs)
    ours, reference = (-10 * np.log10(np.mean((y - clean) ** 2)) for y in results)
    assert ours > reference - 0.1 > 20


def test_denoise_treats_each_item_on_its_own(library, rng):
    x = np.sin(np.arange(201) / 9)[:, None] + rng.standard_normal((201, 4)) * [0.01, 0.3, 1e-9, 0]
    x[:, 2:] *= [1e-20, 0]
    actual = library.call(lambda x: xwave.denoise(x, "db2", level=2, axes=0), x)
    for column, result in zip(x.T[:2], actual.T, strict=False):
        assert_same(result, denoise_wavelet(column, wavelet="db2", wavelet_levels=2), 1e-6)
    assert_same(actual[:, 2] * 1e20, xwave.denoise(x[:, 2] * 1e20, "db2", level=2))
    assert not actual[:, 3].any()
    given = library.call(lambda x, s: xwave.denoise(x, "db2", sigma=s, axes=0), x, np.array([0, 0.3, 0, 0]))
    assert_same([given[:, 0], given[:, 1]], [x[:, 0], xwave.denoise(x[:, 1], "db2", sigma=0.3)])


def psnr(y, clean):
    return -10 * np.log10(np.mean((y - clean) ** 2))


def photograph(name, size):
    return getattr(pywt.data, name)().reshape(size, 512 // size, size, -1).mean((1, 3)) / 255


@pytest.mark.parametrize("name", ["camera", "ascent", "aero"])
@pytest.mark.parametrize("size", [128, 256, 512])
def test_the_defaults_beat_those_of_scikit_image(name, size, rng):
    clean = photograph(name, size)
    noisy = clean + rng.normal(0, 0.1, clean.shape)
    plain = psnr(xwave.denoise(noisy), clean)
    assert plain > psnr(denoise_wavelet(noisy), clean) + 0.3
    assert psnr(xwave.denoise(noisy, shift_invariant=True), clean) > plain + 0.4


@pytest.mark.parametrize("wavelet", ["sym8", "db2", "bior2.2", "coif5", "dmey", pywt.Wavelet("sym8")])
@pytest.mark.parametrize("shape", [(256, 256), (2**14,)])
@pytest.mark.parametrize("dtype", "fdD")
@pytest.mark.parametrize("engine", ["cpu", "portable"])
def test_a_flat_region_does_not_hide_the_noise(wavelet, shape, dtype, engine, rng):
    x = (255 + 10 * rng.standard_normal(shape)).astype(dtype)
    x[..., : shape[-1] * 2 // 3] = 255
    with xwave.engine(engine):
        flat, zero = (xwave.denoise(y, wavelet, method="visu", level=2)[..., -60:].std() for y in (x, x - 255))
    assert flat < 7
    assert flat == pytest.approx(zero, rel=0.05)


def test_faint_noise_on_a_pedestal_is_still_noise(rng):
    x = (1000 + rng.normal(0, 0.01, 2**14)).astype("f")
    x[5000] = 1e12
    assert xwave.denoise(x, method="visu", level=4)[8000:].std() < 0.003


@pytest.mark.parametrize("wavelet", ["bior2.2", "rbio3.1", "bior3.1", "rbio2.2", "bior4.4", ("bior2.2", "db2")])
@pytest.mark.parametrize("method", ["bayes", "visu", "sure"])
@pytest.mark.parametrize("sigma", [None, 10])
def test_noise_alone_goes_with_any_wavelet(wavelet, method, sigma, rng):
    assert xwave.denoise(rng.normal(0, 10, (256, 256)), wavelet, method=method, sigma=sigma, level=4).std() < 1.3


@pytest.mark.parametrize("name", ["bior2.2", "rbio3.1", "db3"])
def test_gains_are_the_norms_of_the_rows_of_the_transform(name):
    from xwave._transforms.arguments import describe
    from xwave._transforms.denoising.noise import band_gains

    rows = pywt.wavedec(np.eye(256), name, "periodization", 4, axis=0)[:0:-1]
    gains = band_gains(describe(1, name, "zero", 0), 4)
    np.testing.assert_allclose(np.ravel(gains), [np.linalg.norm(band[0]) for band in rows], rtol=1e-13)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(-1, 1), (1, -1), (1, -1, 1)])
def test_axes_of_one_sample_are_ignored(shape, rng):
    x = rng.standard_normal(999)
    for axes in (None, range(len(shape))):
        assert_same(xwave.denoise(x.reshape(shape), axes=axes), xwave.denoise(x).reshape(shape))


@pytest.mark.filterwarnings("error")
def test_short_axes_are_channels_and_short_signals_do_not_warn(rng):
    x = rng.standard_normal((70, 80, 3))
    assert_same(xwave.denoise(x), np.stack([xwave.denoise(x[..., i]) for i in range(3)], -1))
    assert [xwave.denoise(x[0, :n, 0]).shape for n in (1, 2, 9)] == [(1,), (2,), (9,)]


@pytest.mark.parametrize("dtype", "dD")
def test_sure_minimises_steins_estimate(dtype, rng):
    from xwave._engines.portable.rules import sure

    def stein(t):
        """The estimate from its definition, with the divergence by finite differences."""
        kept, parts = pywt.threshold(z, t), [1, 1j] if dtype == "D" else [1]
        slope = sum(((pywt.threshold(z + 1e-7 * u, t) - kept) / (1e-7 * u)).real for u in parts)
        return np.sum(np.abs(kept - z) ** 2 + 2 * slope / len(parts) - 1)

    noise = rng.standard_normal((2, 200))
    z = 4 * (rng.random(200) < 0.3) + (noise[0] if dtype == "d" else (noise[0] + 1j * noise[1]) / 2**0.5)
    (chosen,) = sure(3 * z, np.array([3.0]), (0,), 200) / 3
    assert stein(chosen + 1e-6) == pytest.approx(min(stein(t + 1e-6) for t in np.abs(z)), abs=1e-3)


@pytest.mark.parametrize("method", ["bayes", "sure", "visu"])
def test_coloured_noise_needs_an_estimate_for_each_level(method, rng):
    clean = 7 * np.sin(np.linspace(0, 30, 30_000))
    noisy = clean + scipy.signal.resample_poly(rng.standard_normal(10_000), 3, 1)
    assert np.std(xwave.denoise(noisy, method=method) - clean) > 0.8
    assert np.std(xwave.denoise(noisy, method=method, per_level=True) - clean) < 0.25


def test_shift_invariant_is_the_average_over_all_shifts(rng):
    x, t = rng.standard_normal(256) + 5 * (np.arange(256) > 99), 0.4 * np.sqrt(2 * np.log(256))

    def spun(shift):
        approx, *details = pywt.wavedec(np.roll(x, shift), "db2", "periodization", 3)
        return np.roll(pywt.waverec([approx, *(pywt.threshold(d, t) for d in details)], "db2", "periodization"), -shift)

    result = xwave.denoise(x, "db2", method="visu", sigma=0.4, level=3, shift_invariant=True)
    assert_same(result[30:-30], np.mean([spun(shift) for shift in range(8)], 0)[30:-30])


@pytest.mark.parametrize("options", [{"method": "sure"}, {"per_level": True}, {"shift_invariant": True}], ids=str)
def test_every_option_on_every_library(library, options, rng):
    x = 3 * np.sin(np.arange(99) ** 2 / 99)[:, None] + rng.standard_normal((99, 2))
    bank = np.array(pywt.Wavelet("bior2.2").filter_bank)

    def script(x, *bank):
        return [xwave.denoise(x, w, level=2, **options) for w in ("bior2.2", xwave.FilterBank(*bank))]

    assert_same(library.call(script, x, *bank), [xwave.denoise(x, "bior2.2", level=2, **options)] * 2)


@pytest.mark.parametrize("wavelet", ["haar", "db2", "db4", "sym8"])
@pytest.mark.parametrize("options", [{}, {"per_level": True}, {"shift_invariant": True}], ids=str)
def test_clean_edges_are_not_taken_for_noise(wavelet, options):
    from skimage.data import shepp_logan_phantom

    for x in (np.repeat([0, 5.0, 1, 7, 2], 201), 9.0 * (np.arange(1000) == 500), shepp_logan_phantom()):
        if x.ndim == 1 or not options.get("per_level"):  # at coarse levels the phantom has no flat region
            assert np.abs(xwave.denoise(x, wavelet, **options) - x).max() < 1e-12


def test_one_short_axis_does_not_stop_at_one_level(rng):
    assert xwave.denoise(rng.normal(0, 10, (16, 4096))).std() < 2.5


def test_a_sigma_for_each_item_of_the_default_batch(rng):
    x = rng.standard_normal((3, 200))
    expected = [xwave.denoise(row, "db4", sigma=sigma) for row, sigma in zip(x, (0.1, 0.5, 1), strict=True)]
    np.testing.assert_allclose(xwave.denoise(x, "db4", sigma=[0.1, 0.5, 1]), expected, atol=1e-13)
    np.testing.assert_allclose(xwave.denoise(x, "db4", sigma=[[0.1]])[0], expected[0], atol=1e-13)


@pytest.mark.parametrize(
    "shape", [(5, 300), (3, 20_001), (2, 300_001)]
)  # rows of one chunk, of some, and past the cache
@pytest.mark.parametrize("engine", CORES)
def test_bayes_shrink_follows_its_formula(shape, engine, rng):
    sigma = np.arange(1.0, shape[0] + 1)
    x = sigma[:, None] * rng.standard_normal(shape) + 3 * rng.laplace(size=shape)
    x[0] /= 100  # less than its noise, so that all details go
    approx, detail = pywt.dwt(x, "db2")
    variance = sigma[:, None] ** 2
    threshold = variance / np.sqrt(np.maximum((detail**2).mean(axis=1, keepdims=True) - variance, 1e-12))
    expected = pywt.idwt(approx, np.sign(detail) * np.maximum(abs(detail) - threshold, 0), "db2")[:, : shape[1]]
    with BACKENDS[engine]():
        np.testing.assert_allclose(xwave.denoise(x, "db2", sigma=sigma, level=1, axes=-1), expected, atol=1e-11)


@pytest.mark.parametrize("shift_invariant", [False, True])
@pytest.mark.parametrize(
    ("wavelet", "shape"),
    [
        ("haar", (64, 64, 3)),
        ("haar", (5, 40, 40)),
        ("haar", (4, 9, 7)),
        ("bior1.3", (7, 7, 40)),
        ("bior3.1", (4, 6, 90)),
    ],
)
def test_zeros_at_the_mirrored_ends_of_a_short_axis_do_not_pass_for_flat(wavelet, shape, shift_invariant, rng):
    noise = rng.standard_normal(shape)
    assert xwave.denoise(noise, wavelet, method="visu", shift_invariant=shift_invariant).var() < 0.7 * noise.var()


@pytest.mark.parametrize("options", [{"method": "visu"}, {"per_level": True}])
@pytest.mark.parametrize("shape", [(256, 256), (64, 64), (256,)])
def test_the_cautious_methods_go_deep_enough(rng, shape, options):
    assert xwave.denoise(rng.standard_normal(shape), **options).std() < (0.4 if len(shape) == 1 else 0.3)


def test_sigma_of_complex_noise_is_that_of_the_whole_number(rng):
    x = (rng.standard_normal(2**15) + 1j * rng.standard_normal(2**15)) / np.sqrt(2) + 9 * (rng.random(2**15) < 1e-3)
    np.testing.assert_allclose(xwave.denoise(x, sigma=1, method="visu"), xwave.denoise(x, method="visu"), atol=0.15)
