import numpy as np
import pytest
import pywt
import pywt.data
from skimage.restoration import denoise_wavelet

import xwave

from ...backends import assert_same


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
