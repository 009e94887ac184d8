"""Real clients of PyWavelets give the same results through `install_as_pywt`. Each runs in a fresh process."""

import pickle
import textwrap

import numpy as np
import pytest

from .backends import assert_same
from .processes import script

SCIKIT_IMAGE = """
    import pywt.data
    from skimage.restoration import denoise_wavelet, estimate_sigma
    photo = pywt.data.camera()[:255, :200] / 255 + np.random.default_rng(0).normal(0, 0.1, (255, 200))
    mostly_flat = np.where(np.arange(200) < 150, 0.3, photo)
    colour = np.stack([photo, photo[::-1], mostly_flat], -1)
    result = [denoise_wavelet(photo), denoise_wavelet(mostly_flat), denoise_wavelet(photo[0], mode="hard")]
    result += [denoise_wavelet(photo.astype("f"), wavelet="db3", method="VisuShrink")]
    result += [denoise_wavelet(colour, channel_axis=-1, convert2ycbcr=True), np.array(estimate_sigma(photo))]
    assert result[1][:, 160:].std() < 0.95 * mostly_flat[:, 160:].std()
"""
IMAGEHASH = """
    import imagehash, pywt.data
    from PIL import Image
    images = [pywt.data.camera(), pywt.data.aero()[:300], np.full((64, 64), 255, np.uint8), 255 * np.eye(99, dtype="B")]
    result = [imagehash.whash(Image.fromarray(image), size).hash * 1.0 for image in images for size in (8, 16)]
    result.append(imagehash.whash(Image.fromarray(images[0]), mode="db4").hash * 1.0)
    assert not result[4].any()
"""
PTWT = """
    import ptwt, pywt, torch
    from ptwt.continuous_transform import _ComplexMorletWavelet, _ShannonWavelet
    x, scales = torch.from_numpy(np.random.default_rng(0).random((2, 32, 48))), np.arange(1, 9)
    wavelet = pywt.Wavelet("db3")
    result = [ptwt.wavedec(x, "db2", level=2), ptwt.waverec2(ptwt.wavedec2(x, wavelet), wavelet)]
    result += [ptwt.swt(x, "haar", 2)]
    result += [ptwt.MatrixWavedec(wavelet, 2)(x[0]), ptwt.WaveletPacket(x[0], wavelet, maxlevel=2)["ad"]]
    learnable = _ShannonWavelet("shan1-1"), _ComplexMorletWavelet(name="cmor1.5-0.4")
    result += [ptwt.cwt(x[0], scales, w) for w in ("mexh", "shan1.5-1.0", *learnable)]
    result = torch.utils._pytree.tree_map(lambda y: y.detach().numpy() if torch.is_tensor(y) else y, result)
"""


@pytest.mark.parametrize("client", [SCIKIT_IMAGE, IMAGEHASH, PTWT], ids=["scikit-image", "ImageHash", "ptwt"])
def test_client(client, tmp_path):
    results = []
    for setup in ("xwave.install_as_pywt()", ""):
        finish = f"import pickle, pywt; open({str(tmp_path / 'r')!r}, 'wb').write(pickle.dumps(result))"
        said = script(f"{setup}\n{textwrap.dedent(client)}\n{finish}\nprint(pywt.Wavelet is xwave.Wavelet)")
        assert said == [str(bool(setup))]
        results.append(pickle.loads((tmp_path / "r").read_bytes()))
    assert_same(*results)


def test_it_has_the_defaults_and_the_names_of_pywavelets():
    import pywt

    code = """
        import importlib.util, inspect, pickle, warnings
        warnings.simplefilter("error")
        xwave.install_as_pywt(), xwave.install_as_pywt()
        import pywt
        from pywt import *
        from pywt._functions import integrate_wavelet, scale2frequency
        assert pickle.loads(pickle.dumps(cwt)) is cwt and importlib.util.find_spec("pywt")
        assert inspect.signature(cwt).parameters["precision"].default == 12
        print(pywt.__version__, scale2frequency("shan1.5-1.0", 1), scale2frequency("shan1.5-1.0", 1, None))
        print(cwt(np.arange(9), 300, "mexh")[0][0, 4], pywt.data.ecg()[0], hasattr(pywt, "nothing"))
    """
    version, theirs, ours, *numbers, absent = script(code)
    assert (version, float(theirs), float(ours), absent) == ("1.9.0", 0.275, 1, "False")
    assert_same(np.array(numbers, float), np.array([pywt.cwt(np.arange(9), 300, "mexh")[0][0, 4], -86]), 1e-12)


def test_it_warns_if_it_comes_too_late():
    code = """
        import warnings, pywt as real
        with warnings.catch_warnings(record=True) as caught:
            xwave.install_as_pywt()
        import pywt
        print("imported before" in str(caught[0].message), pywt.dwt is xwave.dwt, real.dwt([1, 1], "haar")[1][0])
        print(pywt.data.ecg().size)
    """
    assert script(code) == ["True", "True", "0.0", "1024"]


def test_it_needs_no_pywavelets():
    code = """
        sys.modules["pywt"] = None
        xwave.install_as_pywt()
        import pywt
        print(len(pywt.Wavelet("db2")), hasattr(pywt, "data"))
    """
    assert script(code) == ["4", "False"]


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_it_initializes_a_pool(method):
    code = f"""
        import multiprocessing
        with multiprocessing.get_context({method!r}).Pool(1, xwave.install_as_pywt) as pool:
            print(pool.apply(eval, ["__import__('pywt').dwt.__module__[:5]"]))
    """
    assert script(code) == ["xwave"]
