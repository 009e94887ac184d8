import io

import numpy as np
import PIL.Image
import pytest
import pywt.data
import skimage.data

from xwave import design, properties

IMAGE = pywt.data.camera()[:301:2, :400:2]


@pytest.mark.parametrize("photo", [pywt.data.camera, pywt.data.aero, skimage.data.brick])
def test_against_files_of_openjpeg(photo):
    x, rates, expected = photo(), [], []
    for ratio in (32, 16, 8):
        PIL.Image.fromarray(x).save(file := io.BytesIO(), "JPEG2000", irreversible=True, quality_layers=[ratio])
        rates.append(8 * len(file.getvalue()) / x.size)
        expected.append(10 * np.log10(255**2 / np.mean((np.array(PIL.Image.open(file), float) - x) ** 2)))
    np.testing.assert_allclose(properties.rate_distortion(x, "cdf9/7", rates), expected, atol=0.5)


@pytest.mark.parametrize(
    "bank",
    [lambda: "db4", lambda: "cdf9/7", lambda: design.linear_phase(8, 16), lambda: design.cosine_modulated(4, 16)],
)
def test_white_noise_stays_half_a_bit_under_shannons_bound(bank, rng):
    x, rates = rng.standard_normal((256, 256)), np.array([0.5, 2, 5])
    gaps = 20 * np.log10(2) * rates - properties.rate_distortion(x, bank(), rates, peak=x.std())
    assert (gaps > 0).all()
    assert (gaps < 3.3).all()


def test_batches_scales_and_flat_images():
    x = np.stack([IMAGE, 1e-200 * IMAGE + 1e-198, 0 * IMAGE], axis=-1)
    psnr = properties.rate_distortion(x, design.diamond(2), [1e-6, 1])
    np.testing.assert_allclose(psnr[1], psnr[0], atol=0.01)
    assert psnr[0, 0] == pytest.approx(20 * np.log10(np.ptp(IMAGE) / IMAGE.std()))
    assert psnr[0, 1] > 33
    assert (psnr[2] == np.inf).all()
    assert properties.rate_distortion(IMAGE, "haar", 9) == np.inf


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((IMAGE, "haar", [0]), {}, "above 0"),
        ((IMAGE * np.nan, "haar", 1), {}, "finite"),
        ((IMAGE, np.ones((4, 8)), 1), {}, "orthonormal"),
        ((IMAGE[0], design.diamond(1), 1), {}, "two axes"),
        ((IMAGE, "db4", 1), {"mode": "symmetric"}, "lifting"),
    ],
)
def test_a_mistake_is_named(arguments, options, words):
    with pytest.raises(ValueError, match=words):
        properties.rate_distortion(*arguments, **options)
