"""Seeded random calls, made to xwave and to PyWavelets: values, dtypes, containers, exceptions and warnings."""

import copy
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import pywt

import xwave

from ..backends import assert_same, leaves, tree_map

WAVELETS = ["haar", "db2", "DB3", "coif1", "bior2.2", "rbio1.3"]
CONTINUOUS = [
    *(n for n in pywt.wavelist(kind="continuous") if n[-1].isdigit()),
    "mexh",
    "morl",
    "cmor1.1-2",
    "shan1.5-0.7",
    "fbsp3-1.2-1",
]


def outcome(script, module, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = script(module, Draw(seed))
        except (ValueError, TypeError, IndexError) as error:
            return next(kind for kind in (ValueError, TypeError, IndexError) if isinstance(error, kind)), None
    return result, {warning.category for warning in caught}


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def __call__(self, *options):
        return options[self.rng.integers(len(options))]

    def array(self, ndim, sizes=range(5, 30), dtypes="fdFDi"):
        x = self.rng.standard_normal((2, *(self(*sizes) for _ in range(ndim)))) * 9
        dtype = self(*dtypes)
        return (x[0] + 1j * x[1] if dtype.isupper() else x[0]).astype(dtype)

    def wavelet(self):
        return self(str, pywt.Wavelet)(self(*WAVELETS))

    def mode(self):
        return self(*pywt.Modes.modes, pywt.Modes.symmetric, "per")

    def axes(self, ndim, count):
        return tuple(int(axis) - self(0, ndim) for axis in self.rng.permutation(ndim)[:count])


def spoiled(coeffs):
    """Coefficients that no signal made, as after thresholding."""
    return tree_map(lambda c: c * np.cos(np.arange(c.size), dtype=c.real.dtype).reshape(c.shape), coeffs)


def one_dimension(m, draw):
    x = draw.array(1, dtypes="di")
    w, mode, level = draw.wavelet(), draw.mode(), draw(1, 2, 4, -1)
    coeffs = m.wavedec(draw(np.asarray, list, tuple)(x), w, mode, level)
    return coeffs, m.waverec(spoiled(coeffs), w, mode), m.idwt(*m.dwt(x, w, mode), w, mode)


def partial_bands(m, draw):
    x, w, part, level = draw.array(1, dtypes="fdi"), draw.wavelet(), draw(*"aadx"), draw(0, 1, 2, 2)
    return m.downcoef(part, x, w, draw.mode(), level), m.upcoef(part, x, w, level, draw(0, 3, 8, 999))


def packing(m, draw):
    w, level = draw.wavelet(), draw(1, 2)
    form, count = draw(("wavedec", 1), ("wavedec2", 2), ("wavedecn", 2), ("wavedecn", 3))
    x = draw.array(3 if count > 1 else 1, range(8, 13))
    axes = draw.axes(x.ndim, count)
    coeffs = getattr(m, form)(x, w, draw.mode(), level, axes if count > 1 else axes[0])
    packed, slices = m.coeffs_to_array(coeffs, draw(0, 7, None), draw(axes, axes, None))
    vector, *layout = m.ravel_coeffs(coeffs, axes)
    unpacked = m.array_to_coeffs(packed, slices, form), m.unravel_coeffs(vector, *layout, output_format=form)
    return packed, vector, unpacked, Equal(slices), Equal(layout)


def separable(m, draw):
    x, axes = draw.array(3, range(9, 14)), draw.axes(3, 2)
    result = m.fswavedecn(x, [draw(*WAVELETS), "haar"], draw.mode(), draw(1, 2, [1, 2]), axes)
    result[result.detail_keys()[0]] *= 2
    facts = [getattr(result, name) for name in ("levels", "ndim", "ndim_transform", "wavelet_names", "coeff_slices")]
    return result.coeffs, result.approx, m.fswaverecn(result), Equal([*facts, result.detail_keys()])


def stationary(m, draw):
    x, w, axis = draw.array(2, (8, 12, 16, 32)), draw.wavelet(), draw(0, -1)
    trim, norm = draw(True, False), draw(True, False)
    coeffs = m.swt(x, w, draw(None, 1, 2, 3, 0), draw(0, 0, 1), axis, trim, norm)
    return coeffs, m.iswt(spoiled(coeffs), w, norm, axis)


def stationary_2d(m, draw):
    x, w, norm = draw.array(2, (8, 12, 16)), draw(draw.wavelet(), ("db2", "haar")), draw(True, False)
    coeffs = m.swt2(x, w, draw(1, 2, 3), trim_approx=draw(True, False), norm=norm)
    return coeffs, m.iswt2(spoiled(coeffs), w, norm)


def stationary_nd(m, draw):
    x, w, norm, axes = draw.array(3, (4, 8)), draw.wavelet(), draw(True, False), draw.axes(3, draw(1, 2, 3))
    coeffs = m.swtn(x, w, draw(1, 2), 0, axes, draw(True, False), norm)
    return coeffs, m.iswtn(spoiled(coeffs), w, axes, norm)


def multiresolution(m, draw):
    suffix, transform = draw("", "2", "n"), draw("swt", "dwt")
    x = draw.array(2, (8, 16) if transform == "swt" else (16, 21), "fdD")
    mode = draw("periodization", "periodization", "smooth")
    parts = getattr(m, f"mra{suffix}")(x, draw(*WAVELETS), draw(1, 2), transform=transform + suffix, mode=mode)
    return parts, getattr(m, f"imra{suffix}")(copy.deepcopy(parts))  # PyWavelets adds them up in place


def thresholds(m, draw):
    x = draw.array(2, dtypes="fdFD")
    shrunk = m.threshold(
        x, draw(0.5, 8), draw("soft", "hard", "garrote", "garotte", "greater", "less", "x"), draw(0, 3)
    )
    return shrunk, m.threshold_firm(x, draw(1, 5, -1), draw(4, 12))


def continuous(m, draw):
    x, name = draw.array(draw(1, 2), range(1, 90)), draw(*CONTINUOUS)
    scales = draw(np.arange(1, 9), [40.5, 0.7, 3.1], 2, np.geomspace(1, 300, 5), [0], [0.01])
    wavelet = draw(str, m.ContinuousWavelet, pywt.ContinuousWavelet)(name)
    return m.cwt(x, scales, wavelet, 0.25, draw("conv", "fft"), draw(0, -1), precision=draw(10, 12))


def frequencies(m, draw):
    name, precision = draw(*WAVELETS, *CONTINUOUS), draw(6, 8)
    numbers = (
        m.central_frequency(name, precision),
        m.scale2frequency(name, 3, 8),
        m.frequency2scale(name, np.array([0.1, 2]), 8),
    )
    return tree_map(np.asarray, numbers), m.integrate_wavelet(name, precision)


def trees(m, draw):
    kind, ndim, parts = draw(("", 1, "ad"), ("2D", 2, "ahvd"), ("ND", 2, ["aa", "ad", "da", "dd"]))
    x, make = draw.array(ndim, (24, 32, 40), "fdD"), getattr(m, f"WaveletPacket{kind}")
    w, mode = draw("haar", "db2"), draw("periodization", "symmetric")
    tree, seen = make(x, w, mode, draw(None, 2, 3)), []
    path = draw(*parts) + draw(*parts)
    node = tree[path]
    facts = [node.path_tuple, node.level, node.maxlevel, node.node_name, node.parent.path, tree.data_size]
    facts.append([n.path for n in tree.get_leaf_nodes()])
    nodes = tree.get_level(draw(1, 2, 2, 5), *([] if kind == "ND" else [draw("natural", "freq")]))
    facts.append(tree_map(lambda n: n.path, nodes))
    tree.walk(lambda n: seen.append(n.path) or n.level < 1)
    tree.walk_depth(lambda n, into: into.append(n.path), (seen,), decompose=False)
    facts.append([n.path for n in tree.get_leaf_nodes(draw(True, False))])
    tree[path] = 2 * node.data
    del tree[draw(*parts) + draw(*parts)]
    if kind == "ND":  # PyWavelets fails to reconstruct these; see the next test
        return node.data, Equal([facts, seen])
    fresh = make(None, w, mode)
    fresh[path] = node.data
    return node.data, tree.reconstruct(False), fresh.reconstruct(), Equal([facts, seen, fresh.maxlevel])


def test_nd_tree_reconstructs_like_the_2d_one(rng):
    x = rng.random((21, 30))
    ours, theirs = xwave.WaveletPacketND(x, "db2"), pywt.WaveletPacket2D(x, "db2")
    ours["da", "ad"].data *= 3
    theirs["hv"].data *= 3
    assert_same(ours.reconstruct(), theirs.reconstruct())


class Equal:
    """Marks a result that must compare equal."""

    def __init__(self, value):
        self.value = value


SCRIPTS = [
    one_dimension, partial_bands, packing, separable, stationary, stationary_2d, stationary_nd, multiresolution,
    thresholds, continuous, frequencies, trees,
]  # fmt: skip


# PyWavelets convolves with an integral and then takes differences, which loses digits at large scales.
_CANCELLING = dict.fromkeys("fF", 2e-5) | dict.fromkeys("dD", 1e-12)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.__name__)
def test_same_outcome(script):
    successes = 0
    for seed in range(80):
        print("seed", seed)
        (ours, our_warnings), (theirs, their_warnings) = (outcome(script, module, seed) for module in (xwave, pywt))
        if isinstance(theirs, type) or isinstance(ours, type):
            assert ours is theirs
            continue
        successes += 1
        assert our_warnings == their_warnings
        for a, b in zip(ours, theirs, strict=True):
            if isinstance(b, Equal):
                assert a.value == b.value
            else:
                assert_same(
                    a, b, _CANCELLING.get(np.asarray(leaves(b)[0]).dtype.char) if script is continuous else None
                )
    assert successes > 15


@pytest.mark.parametrize("name", [*CONTINUOUS, "cmor", "shan", "fbsp"])
def test_continuous_wavelets(name):
    def script(m, _):
        wavelet = m.DiscreteContinuousWavelet(name)
        wavelet.upper_bound += 1
        names = [a for a in dir(pywt.ContinuousWavelet) if a[0] != "_" and a != "wavefun"]
        return wavelet.wavefun(length=50), {a: getattr(wavelet, a) for a in names}, str(wavelet)

    (ours, our_warnings), (theirs, their_warnings) = (outcome(script, module, 0) for module in (xwave, pywt))
    assert_same(ours[0], theirs[0])
    assert (ours[1:], our_warnings) == (theirs[1:], their_warnings)


def test_pandas_columns(rng):
    frame = pd.DataFrame(rng.random((32, 4)), index=range(100, 132))
    plain = np.array(frame)
    assert_same(xwave.wavedec(frame[2], "db2"), pywt.wavedec(plain[:, 2], "db2"))
    assert_same(xwave.dwt2(frame, "haar"), pywt.dwt2(plain, "haar"))
    assert_same(xwave.cwt(frame[0], pd.Series([2]), "mexh", precision=12), pywt.cwt(plain[:, 0], [2], "mexh"))


def test_objects_survive_pickling(rng):
    x = rng.random((8, 8))
    tree = xwave.WaveletPacket2D(x, "db2")
    tree["h"] = np.zeros((5, 5))
    for clone in (lambda o: pickle.loads(pickle.dumps(o)), copy.deepcopy):
        assert_same(clone(tree).reconstruct(), tree.reconstruct(False))
        assert_same(xwave.fswaverecn(clone(xwave.fswavedecn(x, "haar"))), x)
        assert_same(clone(xwave.Transform((8,), "db2")).forward(x), xwave.Transform((8,), "db2").forward(x))
        assert clone(xwave.ContinuousWavelet("cmor1-2")).center_frequency == 2
