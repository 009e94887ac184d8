"""The causal transform, the wavelet variance, the starlet, and the undecimated operator."""

from functools import reduce

import dask.array as da
import numpy as np
import pytest
import pywt
import scipy.ndimage
import scipy.signal

import xwave

from ...backends import assert_same, variants


def test_the_values_of_waveslim():
    assert_same(xwave.modwt([1, 3, 8, 2], "haar", 1, causal=True)[1], np.array([-0.5, 1, 2.5, -3]))
    response = xwave.modwt(np.eye(8)[2], "db2", 1, causal=True)[1]
    np.testing.assert_allclose(response, [0, 0, -0.0915064, -0.1584936, 0.5915064, -0.3415064, 0, 0], atol=1e-7)


@pytest.mark.parametrize("mode", [mode for mode in xwave.Modes.modes if mode != "periodization"])
@pytest.mark.parametrize("n", [5, 100])
def test_modes_continue_the_signal(mode, n, rng):
    x, wavelet = rng.standard_normal((2, n)), pywt.Wavelet("db2")
    low, expected = (long := np.array([pywt.pad(row, 30, mode) for row in x])), []
    for j in range(3):
        lo, hi = (scipy.signal.upfirdn([2**-0.5], taps, 2**j) for taps in (wavelet.rec_lo, wavelet.rec_hi))
        low, expected = scipy.signal.lfilter(lo, 1, low), [scipy.signal.lfilter(hi, 1, low), *expected]
    assert_same(xwave.modwt(x, "db2", 3, mode=mode, causal=True), [y[:, 30:-30] for y in (low, *expected)])
    assert_same(xwave.modwt(x, "db2", 3, mode=mode), [y[:, 30:-30] for y in xwave.modwt(long, "db2", 3)])


@pytest.mark.parametrize("mode", ["zero", "constant"])
def test_later_samples_change_nothing(mode, rng):
    x = rng.standard_normal(300)
    early, late = (xwave.modwt(y, "sym4", 5, mode=mode, causal=True) for y in (x[:77], x))
    np.testing.assert_array_equal(early, np.array(late)[:, :77])


@pytest.mark.parametrize("wavelet", ["db3", "bior2.2"])
def test_the_causal_transform_inverts_and_parts_add_up(library, wavelet, rng):
    def script(x):
        same = xwave.imodwt(xwave.modwt(x, wavelet, 3, 0, causal=True), wavelet, 0, causal=True)
        return [same, *(xwave.imra(xwave.mra(x, wavelet, 2, 0, "modwt", mode)) for mode in ("periodic", "symmetric"))]

    assert_same(library.call(script, x := rng.standard_normal((37, 2))), [x] * 3)


def test_mirrored_parts_follow_a_trend():
    x = np.arange(101.0)
    assert abs(xwave.mra(x, "sym4", 2, transform="modwt", mode="symmetric")[0] - x).max() < 1
    assert_same(xwave.mra(x[:96], "sym4", 2, transform="modwt"), pywt.mra(x[:96], "sym4", 2), 1e-10)


@pytest.mark.parametrize("alpha", [0, 0.9, -0.6])
@pytest.mark.parametrize("n", [300, 4096])
def test_the_variance_has_no_bias_and_its_intervals_cover(alpha, n, rng):
    x = scipy.signal.lfilter([1], [1, -alpha], rng.standard_normal((1500, n + 100)))[:, 100:]
    impulse = scipy.signal.lfilter([1], [1, -alpha], np.eye(1, 2000)[0])
    true = np.sum(np.square(xwave.modwt(impulse, "sym4", 4, mode="zero", causal=True)[1:]), axis=1)
    variance, low, high = xwave.wavelet_variance(x + 100, level=4, confidence=0.9)
    np.testing.assert_allclose(variance.mean(axis=0), true, rtol=0.04)
    np.testing.assert_allclose(np.mean((low < true) & (true < high), axis=0), 0.9, atol=0.035)


@pytest.mark.parametrize(("wavelet", "n"), [("haar", 1000), ("haar", 600), ("db2", 800)])
def test_levels_of_few_cycles_cover(wavelet, n, rng):
    _, low, high = xwave.wavelet_variance(rng.standard_normal((3000, n)), wavelet, confidence=0.9)
    true = 2.0 ** -np.arange(low.shape[1], 0, -1)
    covered = np.mean((low < true) & (true < high), axis=0)
    assert 0.865 < covered.min() < covered.max() < 0.975


def test_a_confidence_next_to_1(rng):
    variance, low, high = xwave.wavelet_variance(rng.standard_normal(100), level=1, confidence=1 - 1e-16)
    assert 0 < low < variance < high < np.inf


def test_the_variance_on_every_library(library, rng):
    x = rng.standard_normal((200, 3))
    x[7, 2] = np.nan
    found = library.call(lambda x: xwave.wavelet_variance(x, axis=0), x)
    assert found[0].shape == (4, 3)
    assert np.isnan(np.array(found)[..., 2]).all()
    assert_same(np.array(found)[..., :2], np.swapaxes(xwave.wavelet_variance(x.T[:2]), 1, 2))


@pytest.mark.parametrize("name", ["numpy-cpu"])
@pytest.mark.parametrize(
    ("mode", "scipys"), [("reflect", "mirror"), ("constant", "nearest"), ("periodic", "wrap"), ("zero", "constant")]
)
@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        *(((70_001,), [0]), ((3, 2), [0, 1]), ((40, 2, 300, 3), [2, 0]), ((9, 8, 70), [0, 1, 2])),
        *(
            ((5, 2, 9000), [0, 2]),
            ((2, 11, 70, 3, 64), [1, 2, 4]),
            ((5, 2, 6, 7), [0, 2, 3]),
            ((3, 4, 5, 6), [0, 1, 2, 3]),
        ),
    ],
)
@pytest.mark.parametrize("kernel", [None, [0.1, 0.2, 0.7], [1 / 7] * 7])
def test_the_starlet_is_scipys_convolutions(name, mode, scipys, shape, axes, kernel, rng):
    x = rng.standard_normal(shape) + (1j if len(shape) == 3 else 0)
    smooth = [x]
    for j in range(3):
        y, taps = (
            smooth[0],
            scipy.signal.upfirdn([1], np.array([1, 4, 6, 4, 1]) / 16 if kernel is None else kernel, 2**j),
        )
        for axis in axes:
            y = scipy.ndimage.convolve1d(y, taps, axis, mode=scipys)
        smooth.insert(0, y)
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            assert_same(xwave.starlet(x, 3, axes, mode=mode, kernel=kernel), [smooth[0], *np.diff(smooth, axis=0)])


@pytest.mark.parametrize("mode", ["symmetric", "smooth", "antireflect", "antisymmetric"])
def test_the_starlet_on_every_library(library, mode, rng):
    x = rng.standard_normal((2, 20, 9))
    with xwave.engine("portable"):
        expected = xwave.starlet(x, 3, (1, 2), mode=mode)
    assert_same(library.call(lambda x: xwave.starlet(x, 3, (1, 2), mode=mode), x), expected)


@pytest.mark.parametrize("mode", xwave.Modes.modes)
def test_the_starlet_across_chunks(mode, rng):
    x = rng.standard_normal((2, 41, 9))
    bands = xwave.starlet(lazy := da.from_array(x, (1, (1, 9, 14, 16, 1), 4)), 4, (1, 2), mode=mode)
    assert_same(list(da.compute(*bands)), xwave.starlet(x, 4, (1, 2), mode=mode))
    assert {band.chunks for band in bands} == {lazy.chunks}
    assert len(xwave.starlet(da.zeros((4096, 4096), chunks=1024), 3, mode=mode)[0].dask) <= 16 * 10


@pytest.mark.parametrize("name", ["numpy-cpu"])
def test_the_starlet_rounds_alike_in_any_batch(name, rng):
    x = rng.standard_normal((9, 64, 300), "f")
    together, alone = (xwave.starlet(y, 2, (0, 1), mode="periodic")[0][..., -1] for y in (x, x[..., -1:]))
    np.testing.assert_array_equal(together, alone)


@pytest.mark.parametrize("name", ["numpy-cpu"])
def test_details_that_are_written_past_the_caches(name, rng):
    x = rng.standard_normal((64, 64, 128))
    expected = reduce(
        lambda y, axis: scipy.ndimage.convolve1d(y, [1, 4, 6, 4, 1], axis, mode="mirror") / 16, range(3), x
    )
    for variant in variants(name):
        with variant():
            assert_same(xwave.starlet(x, 1), [expected, x - expected])


@pytest.mark.parametrize("shape", [(8, 12), (7, 5)])
def test_the_undecimated_operator(shape, rng):
    W = xwave.Transform(shape, "bior2.2", level=2, undecimated=True)
    units, vectors = np.eye(np.prod(shape)).reshape(-1, *shape), np.eye(W.size)
    assert_same(W.adjoint(vectors).reshape(W.size, -1), W.forward(units).T)
    assert_same(W.inverse_adjoint(units), W.inverse(vectors).reshape(W.size, -1).T)
    assert_same(W.inverse(W.forward(units)), units)
    if shape == (8, 12):
        x = rng.standard_normal(shape)
        assert_same(W.forward(x), pywt.ravel_coeffs(pywt.swtn(x, "bior2.2", 2, trim_approx=True))[0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: xwave.wavelet_variance(np.ones(21), level=2), "too short for level 2, which needs 22"),
        (lambda: xwave.wavelet_variance(np.ones(99), confidence=95), "between 0 and 1"),
        (lambda: xwave.starlet(np.ones(9), kernel=[0.5, 0.5]), "odd length"),
        (lambda: xwave.modwt(np.ones(9), "db2", 40, mode="zero"), "level=40"),
        (lambda: xwave.mra(np.ones(9), "db2", transform="modwt", mode="zero"), "mode"),
        (lambda: xwave.Transform((8,), "db2", "zero", undecimated=True), "periodic"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
