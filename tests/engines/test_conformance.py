"""One suite for every backend and engine: values and layouts equal PyWavelets'."""

import numpy as np
import pytest
import pywt

import xwave

from ..backends import assert_same, leaves, tree_map

MODES = pywt.Modes.modes


def check(backend, x, forward, inverse, wavelet, **options):
    """Compare both directions. The inverse gets bands that no signal made, so errors cannot cancel."""
    expected = getattr(pywt, forward)(x, wavelet, **options)
    back = {key: value for key, value in options.items() if key != "level"}
    bands = tree_map(lambda c: c + np.cos(np.arange(c.size), dtype=c.real.dtype).reshape(c.shape), expected)

    def both(x, bands):
        return getattr(xwave, forward)(x, wavelet, **options), getattr(xwave, inverse)(bands, wavelet, **back)

    coeffs, signal = backend.call(both, x, bands)
    assert_same(coeffs, expected)
    assert_same(signal, getattr(pywt, inverse)(bands, wavelet, **back))


@pytest.mark.parametrize("mode", MODES)
def test_modes_in_one_dimension(backend, rng, mode):
    check(backend, backend.random(rng, (3, 37)), "wavedec", "waverec", "db3", mode=mode, level=2)


@pytest.mark.parametrize("mode", MODES)
def test_modes_on_axes_shorter_than_the_filter(backend, rng, mode):
    check(backend, backend.random(rng, (2, 3)), "dwtn", "idwtn", ["db4", "db2"], mode=mode)


def test_one_sample(backend, rng):
    modes = ("smooth", "periodization", "antisymmetric")
    check(backend, backend.random(rng, (1, 1, 1)), "dwtn", "idwtn", "db2", mode=modes)


@pytest.mark.parametrize("double", [False, True])
def test_complex(backend, rng, double):
    x = backend.random(rng, (2, 9, 14), backend.complex if double else np.complex64)
    check(backend, x, "wavedec2", "waverec2", "db2", mode="antireflect", level=1)
    check(backend, x, "wavedec", "waverec", "db2", level=2)


def test_images_with_channels_last(backend, rng):
    x = backend.random(rng, (2, 21, 18, 3), np.float32)
    check(backend, x, "wavedec2", "waverec2", "bior2.2", level=2, axes=(1, 2))


def test_wavelet_and_mode_per_axis_in_any_order(backend, rng):
    x = backend.random(rng, (9, 2, 8, 11))
    options = {"mode": ("periodization", "reflect", "smooth"), "axes": (3, 0, -2), "level": 1}
    check(backend, x, "wavedecn", "waverecn", ("db2", "haar", "rbio1.3"), **options)


def test_leading_axis(backend, rng):
    check(backend, backend.random(rng, (301, 70)), "wavedec", "waverec", "coif1", axis=0, level=2)


@pytest.mark.parametrize("mode", ["symmetric", "periodization"])
def test_shape_gives_back_odd_axes(backend, rng, mode):
    x = backend.random(rng, (2, 13, 7))

    def round_trip(x):
        return xwave.waverec2(xwave.wavedec2(x, "db2", mode, 2), "db2", mode, shape=x.shape)

    assert_same(backend.call(round_trip, x), x)


def test_missing_bands(backend, rng):
    a, d = backend.random(rng, (2, 6)), backend.random(rng, (2, 9))
    actual = backend.call(lambda c: xwave.waverec(c, "db2"), [a, None, d])
    assert_same(actual, pywt.waverec([a, None, d], "db2"))
    actual = backend.call(lambda d: xwave.idwt2((None, (None, d, None)), "haar"), d)
    assert_same(actual, pywt.idwt2((None, (None, d, None)), "haar"))


def test_empty_batch(backend):
    x = np.zeros((0, 12), backend.real)
    coeffs = backend.call(lambda x: xwave.wavedec(x, "db2", level=2), x)
    assert [c.shape for c in coeffs] == [(0, 5), (0, 5), (0, 7)]
    assert backend.call(lambda c: xwave.waverec(c, "db2"), coeffs).shape == x.shape


@pytest.mark.parametrize("dtype", [np.bool_, np.uint8, np.int32])
def test_integers_become_the_widest_float(backend, dtype):
    x = (np.arange(12) % 3).astype(dtype)
    assert_same(backend.call(lambda x: xwave.dwt(x, "db2"), x), pywt.dwt(x.astype(backend.real), "db2"))


@pytest.mark.parametrize("mode", ["zero", "symmetric", "smooth", "antireflect", "periodization"])
def test_nan_reaches_only_the_windows_that_cover_it(backend, rng, mode):
    x = backend.random(rng, (40, 131))
    x[0, 0], x[20, 77] = np.nan, np.inf
    coeffs = backend.call(lambda x: xwave.dwt2(x, "db2", mode), x)
    for actual, expected in zip(leaves(coeffs), leaves(pywt.dwt2(x, "db2", mode)), strict=True):
        np.testing.assert_array_equal(np.isfinite(actual), np.isfinite(expected))
    signal = backend.call(lambda c: xwave.idwt2(c, "db2", mode), coeffs)
    np.testing.assert_array_equal(np.isfinite(signal), np.isfinite(pywt.idwt2(coeffs, "db2", mode)))


def test_taps_of_the_same_backend(backend, rng):
    x, h = backend.random(rng, (2, 19), np.float32), np.array(pywt.Wavelet("db3").rec_lo, backend.real)

    def both(x, h):
        bank = xwave.FilterBank.orthogonal(h)
        coeffs = xwave.wavedec2(x, (bank, "haar"), level=1)
        return coeffs, xwave.waverec2(coeffs, (bank, "haar"), shape=x.shape)

    assert_same(backend.call(both, x, h), (pywt.wavedec2(x, ("db3", "haar"), level=1), x))


@pytest.mark.parametrize("mode", MODES)
def test_pad(library, rng, mode):
    x, widths = library.random(rng, (3, 4)), ((7, 2), (0, 9))
    assert_same(library.call(lambda x: xwave.pad(x, widths, mode), x), pywt.pad(x, widths, mode))


def test_stationary(backend, rng):
    x = backend.random(rng, (2, 12, 8))
    for forward, inverse, options in [("swt", "iswt", {"axis": 1}), ("swt2", "iswt2", {})]:
        expected = getattr(pywt, forward)(x, "db2", 2, **options)
        bands = tree_map(np.sin, expected)

        def both(x, bands, forward=forward, inverse=inverse, options=options):
            return getattr(xwave, forward)(x, "db2", 2, **options), getattr(xwave, inverse)(bands, "db2", **options)

        assert_same(backend.call(both, x, bands), (expected, getattr(pywt, inverse)(bands, "db2", **options)))
