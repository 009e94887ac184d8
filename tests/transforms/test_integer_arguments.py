"""Every integer argument takes NumPy's integers, and takes a whole float just where PyWavelets does."""

import warnings

import numpy as np
import pytest
import pywt

import xwave
from xwave import design, multirate, properties

from ..backends import assert_same, tree_map

INTEGERS = [np.int64, np.int8, np.uint8, np.uint64, np.array]
FLOATS = [float, np.float64, np.float32]
x, cube = np.cos(np.arange(16.0) ** 2), np.cos(np.arange(512.0) ** 2).reshape(8, 8, 8)

# In each call, n(2) stands for 2 in some spelling.
SHARED = """
dwt_max_level(n(100), 2)
dwt_max_level(100, n(4))
dwt_coeff_len(n(127), n(4), "zero")
swt_max_level(n(96))
dwtn_max_level((n(100), n(64)), "db2")
wavedecn_shapes((n(100), 64), "db2")
wavedecn_shapes((100, 64), "db2", level=n(2))
dwt(cube, "db2", axis=n(1))
idwt(cube, cube, "db2", axis=n(1))
dwt2(cube, "db2", axes=(n(2), n(0)))
idwt2((cube, (cube,) * 3), "db2", axes=(n(2), n(0)))
dwtn(cube, "db2", axes=[n(1)])
idwtn({"a": cube, "d": cube}, "db2", axes=[n(1)])
wavedec(x, "db2", level=n(2))
wavedec(cube, "haar", axis=n(1))
waverec([cube, cube], "haar", axis=n(1))
wavedec2(cube, "haar", level=n(2))
wavedecn(cube, "haar", level=n(2))
wavedecn(cube, "haar", axes=n(1))
waverecn([cube, {"d": cube}], "haar", axes=[n(1)])
fswavedecn(cube, "haar", levels=n(2)).coeffs
fswavedecn(cube, "haar", levels=[n(2), n(1)], axes=[0, 1]).coeffs
downcoef("d", x, "db2", level=n(2))
upcoef("d", x, "db2", level=n(2), take=n(5))
pad(x, n(3), "reflect")
swt(x, "db2", n(2), n(1))
swt(cube, "db2", 1, axis=n(1))
iswt([(cube, cube)], "db2", axis=n(1))
swt2(cube, "db2", n(2))
swt2(cube, "db2", 1, axes=(n(0), n(2)))
swtn(cube, "db2", 1, n(1))
swtn(cube, "db2", 1, axes=[n(1)])
mra(x, "db2", n(2))
mra(x, "db2", n(2), transform="dwt")
mra2(cube[0], "haar", n(2))
mran(cube, "haar", n(1))
cwt(x, [2], "morl", precision=n(8))
cwt(cube, [2], "morl", axis=n(1), precision=8)
Wavelet("db2").wavefun(n(3))
ContinuousWavelet("morl").wavefun(n(8))
ContinuousWavelet("morl").wavefun(length=n(9))
central_frequency("db2", n(8))
integrate_wavelet("mexh", n(8))
scale2frequency("morl", 2, n(8))
frequency2scale("morl", 2, n(8))
[node.data for node in WaveletPacket(x, "haar", maxlevel=n(3)).get_level(n(2))]
[node.data for node in WaveletPacket2D(cube[0], "haar").get_level(n(2))]
WaveletPacket(cube, "haar", axis=n(1))["d"].data
""".strip().splitlines()

OURS = """
dwt(x, "db2", n(3))
waverec([x, x], "haar", shape=n(31))
waverec2([cube, (cube,) * 3], "haar", shape=(n(8), n(15), n(16)))
WaveletPacketND(cube, "haar", axes=n(1))["d"].data
modwt(x, "db2", n(7), n(0))
wpdec(x, "haar", level=n(3), axis=n(0))
Transform(n(16), "db2", level=n(2), axes=n(0)).forward(x)
denoise(cube, "haar", level=n(2), axes=n(1))
coeffs_to_array([cube, {"d": cube}], axes=n(1))[0]
design.daubechies(n(100))
design.symlet(n(5))
design.coiflet(n(2))
design.maxflat(n(100))
design.maxflat_response(n(100), x)
design.spline(n(3), n(5))
design.cdf(n(4), n(4))
design.orthogonal(n(16), n(3))
design.halfband(n(8), n(2), method="grid", grid=[0.6, 0.8, n(1)]).coefficients
design.dual([1, 2, 1], n(9), moments=n(2))
properties.scaling_function("db2", n(7))
properties.coding_gain("db2", level=n(5))
properties.transform_matrix("db2", n(16), n(2))
multirate.upfirdn(x, x, n(100), n(3), n(0))
multirate.upsample(x, n(3))
""".strip().splitlines()


def evaluate(call, module, n):
    names = {name: getattr(module, name) for name in dir(module) if name[0] != "_"}
    with warnings.catch_warnings(action="ignore"):
        result = eval(
            call,
            names | {"design": design, "properties": properties, "multirate": multirate},
            {"n": n, "x": x, "cube": cube},
        )
    return tree_map(np.asarray, result)


@pytest.mark.parametrize("call", SHARED + OURS)
def test_numpy_integers(call):
    expected = evaluate(call, pywt if call in SHARED else xwave, int)
    for n in INTEGERS:
        assert_same(evaluate(call, xwave, n), expected, 1e-12)


@pytest.mark.parametrize("call", SHARED)
@pytest.mark.parametrize("n", FLOATS)
def test_whole_floats(call, n):
    try:
        evaluate(call, pywt, n)
    except (TypeError, IndexError):
        with pytest.raises(TypeError, match="must be an integer"):
            evaluate(call, xwave, n)
    else:
        assert_same(evaluate(call, xwave, n), evaluate(call, pywt, int), 1e-12)


@pytest.mark.parametrize("call", [call for call in SHARED if not call.startswith("pad")])
def test_fractions_are_refused(call):
    with pytest.raises((TypeError, ValueError), match=r"integer|whole number"):
        evaluate(call, xwave, lambda value: value + 0.5)
