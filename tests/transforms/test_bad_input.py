"""Each mistake raises a ValueError or TypeError that names its cause."""

import numpy as np
import pytest

import xwave
from xwave import design

x, image = np.arange(16.0), np.ones((8, 8))
bands = xwave.wavedec(x, "db2")

CASES = [
    (ValueError, "length 0", lambda: xwave.dwt([], "db2")),
    (ValueError, "length is 0", lambda: xwave.wavedec2(np.ones((4, 0)), "db2")),
    (ValueError, "'reflect' needs at least 2", lambda: xwave.dwt([1.0], "db2", "reflect")),
    (ValueError, "fewer levels", lambda: xwave.wavedec(x, "haar", "antireflect", 5)),
    (ValueError, "twice", lambda: xwave.wavedecn(image, "haar", axes=(0, -2))),
    (np.exceptions.AxisError, "axis 2", lambda: xwave.wavedec2(image, "haar", axes=(0, 2))),
    (ValueError, "out of bounds", lambda: xwave.dwt(3.0, "haar")),
    (ValueError, "no axis", lambda: xwave.dwtn(3.0, "haar")),
    (ValueError, "exactly 2 axes", lambda: xwave.dwt2(image, "haar", axes=(0,))),
    (TypeError, "a pair of axes", lambda: xwave.swt2(image, "haar", 1, axes=1)),
    (TypeError, "axis must be an integer", lambda: xwave.dwt(x, "haar", axis=0.5)),
    (ValueError, "level must be at least 0", lambda: xwave.wavedec(x, "haar", level=-1)),
    (TypeError, "level must be an integer", lambda: xwave.wavedec(x, "haar", level=1.5)),
    (ValueError, "limit of 64", lambda: xwave.wavedec(x, "db2", level=1000)),
    (ValueError, "do not fit", lambda: xwave.idwt(x, x[1:], "haar")),
    (ValueError, "do not fit", lambda: xwave.waverec(bands, "db3")),
    (ValueError, "do not fit", lambda: xwave.waverec([image, image[1:]], "haar")),
    (ValueError, "do not fit", lambda: xwave.waverec([image, x], "haar")),
    (ValueError, "do not fit", lambda: xwave.waverec2([image, (image, image[1:], None)], "haar")),
    (ValueError, "too short", lambda: xwave.idwt([1.0], [1.0], "db2")),
    (ValueError, "None", lambda: xwave.idwt(None, None, "db2")),
    (ValueError, "None", lambda: xwave.waverec([None, None, x], "db2")),
    (ValueError, "empty", lambda: xwave.waverec([], "db2")),
    (ValueError, "list or tuple", lambda: xwave.waverec(x, "db2")),
    (ValueError, "waverecn", lambda: xwave.waverec([x, {"d": x}], "db2")),
    (ValueError, "cH, cV, cD", lambda: xwave.waverec2([image, image], "db2")),
    (ValueError, "band keys", lambda: xwave.waverecn([image, {"dx": image}], "db2")),
    (ValueError, "name 2 axes", lambda: xwave.idwtn({"dd": image}, "db2", axes=[0])),
    (ValueError, r"shape=\(18,\) cannot", lambda: xwave.waverec(bands, "db2", shape=(18,))),
    (ValueError, "cannot have given", lambda: xwave.waverec(bands, "db2", shape=(1, 16))),
    (ValueError, "must hold numbers", lambda: xwave.dwt(["a", "b"], "haar")),
    (TypeError, "must hold numbers", lambda: xwave.dwt(x.astype(object), "haar")),
    (ValueError, "rectangular", lambda: xwave.dwt([[1, 2], [3]], "haar")),
    (ValueError, "unknown mode 'mirror'", lambda: xwave.dwt(x, "haar", "mirror")),
    (TypeError, "mode must be", lambda: xwave.dwt(x, "haar", None)),
    (ValueError, "nearest names are sym8", lambda: xwave.dwt(x, "symlet8")),
    (ValueError, "continuous", lambda: xwave.dwt(x, "morl")),
    (TypeError, "wavelet must be", lambda: xwave.dwt(x, None)),
    (ValueError, "3 wavelets for 2 axes", lambda: xwave.dwtn(image, ["haar"] * 3)),
    (ValueError, "unequal lengths", lambda: xwave.dwt(x, xwave.FilterBank(x, x, x, x[2:]))),
    (ValueError, "1-D filters", lambda: xwave.dwt(x, xwave.FilterBank.orthogonal(image))),
    (TypeError, "needs real taps", lambda: xwave.denoise(x, xwave.FilterBank.orthogonal([1j, 1]))),
    (ValueError, "limit of 1000", lambda: xwave.Wavelet("db1000000")),
    (ValueError, "negative", lambda: xwave.pad(x, -1, "zero")),
    (ValueError, "at least 1", lambda: design.daubechies(0)),
    (ValueError, "both even or both odd", lambda: design.spline(2, 3)),
    (ValueError, "engine must be one of", lambda: xwave.engine("fast").__enter__()),
    (ValueError, "limit of 24", lambda: xwave.wpdec(x, "db2", level=40)),
    (ValueError, "tree of depth 40", lambda: xwave.WaveletPacket(x, "db2", maxlevel=40).get_level(40)),
    (ValueError, "tree of depth 40", lambda: xwave.WaveletPacket(x, "db2", maxlevel=40).get_leaf_nodes(True)),
    (ValueError, r"level=60 .* limit of 2\*\*26", lambda: xwave.Wavelet("db2").wavefun(level=60)),
    (ValueError, "level=60", lambda: xwave.ContinuousWavelet("morl").wavefun(level=60)),
    (ValueError, "level=50", lambda: xwave.upcoef("a", x, "db2", level=50)),
    (ValueError, "limit of 64", lambda: xwave.modwt(x, "db2", level=1000)),
    (ValueError, "scale 1e.12", lambda: xwave.cwt(x, [1e12], "morl")),
    (ValueError, "needs a continuous", lambda: xwave.cwt(x, [1], xwave.Wavelet("db2"))),
    (ValueError, "'db3' is a discrete wavelet", lambda: xwave.cwt(x, [1], "db3")),
    (ValueError, "precision=40", lambda: xwave.cwt(x, [1], "morl", precision=40)),
    (ValueError, "precision=30", lambda: xwave.central_frequency("db2", 30)),
    (ValueError, "takes no sigma", lambda: xwave.denoise(x, sigma=1, per_level=True)),
    (ValueError, "must be a dict", lambda: xwave.wavedecn_size(bands)),
    (ValueError, "use modwt", lambda: xwave.swt(x, "db2", level=5)),
    (ValueError, "do not fit", lambda: xwave.iswt([(x, x[1:])], "db2")),
    (ValueError, "ends in", lambda: xwave.Transform((16,), "db2").adjoint(x)),
    (ValueError, "batch's shape", lambda: xwave.denoise(image, "haar", sigma=[1, 2], axes=1)),
    (ValueError, "not negative", lambda: xwave.denoise(x, "haar", sigma=-1)),
    (ValueError, "cannot have given packets", lambda: xwave.wprec(image, "haar", shape=(3,))),
    (ValueError, "worker count", lambda: xwave.set_workers(0).__enter__()),
]


@pytest.mark.parametrize(("error", "words", "call"), CASES, ids=[case[1] for case in CASES])
def test_error_names_the_cause(error, words, call):
    with pytest.raises(error, match=words):
        call()


def test_two_backends_in_one_call(x64):
    other = x64.numpy.asarray(x)
    with pytest.raises(TypeError, match="two backends, jax and numpy"):
        xwave.idwt(x, other, "haar")
    with pytest.raises(TypeError, match="two backends, jax and numpy"):
        xwave.dwt(x, xwave.FilterBank.orthogonal(other))
    with pytest.raises(TypeError, match="cannot run jax"), xwave.engine("numpy"):
        xwave.dwt(other, "haar")


def test_too_many_levels_warn_at_the_caller():
    with pytest.warns(UserWarning, match="too high") as caught:
        xwave.wavedec(x, "db2", level=3)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "call",
    [
        lambda x: xwave.dwtn(x, "haar"),
        lambda x: xwave.dwtn(x, "haar", axes=[0] * 30),
        lambda x: xwave.idwtn({"a" * 30: x}, "haar"),
        lambda x: xwave.lwt(x, level=1),
        lambda x: xwave.swtn(np.broadcast_to(x, (2,) * 30), "haar", 1),
        lambda x: xwave.denoise(np.broadcast_to(x, (2,) * 30), "haar"),
    ],
)
def test_a_billion_bands_are_refused(call):
    with pytest.raises(ValueError, match=r"30 axes give 2\*\*30 bands"):
        call(np.ones((1,) * 30))


@pytest.mark.parametrize("name", ["cmor1.0-1000000000", "shan1-1000000000", "fbsp2-1000000000-1"])
def test_a_wavelet_of_a_billion_cycles_is_refused(name):
    with pytest.raises(ValueError, match="cycles between its bounds"):
        xwave.cwt(np.ones(100), [2], name)
