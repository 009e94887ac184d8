"""Significance, the mean spectrum, ridges, cycles by row, and the core's coherence and synchrosqueezing."""

import numpy as np
import pytest
import scipy.signal

import xwave
from xwave import plot
from xwave.timefreq import ContinuousTransform, Morlet

from ...backends import assert_same, variants

T = np.arange(3000) / 1000


def red(rng, alpha, shape):
    return scipy.signal.lfilter([1], [1, -alpha], rng.standard_normal((*shape[:-1], shape[-1] + 200)))[..., 200:]


@pytest.mark.parametrize("alpha", [0, 0.72, 0.9j])
@pytest.mark.parametrize("options", [{"wavelet": "morlet", "norm": "energy"}, {}], ids=str)
def test_a_twentieth_of_red_noise_passes(alpha, options, rng):
    x = 5 + red(rng, alpha, (200, 1024)) + (1j * red(rng, alpha, (200, 1024)) if np.iscomplex(alpha) else 0)
    bank = ContinuousTransform(1024, frequencies=[0.45, 0.25, 0.1, 0.03], negative=bool(np.iscomplex(alpha)), **options)
    passing = abs(bank.forward(x)) > bank.significance(x)[..., None]
    np.testing.assert_allclose(passing[..., 100:-100].mean(axis=(0, 2)), 0.05, atol=0.012)


def test_a_tenth_of_independent_noise_is_coherent(rng):
    x, y, bank = (
        red(rng, 0.7, (200, 400)),
        red(rng, 0, (200, 400)),
        ContinuousTransform(400, frequencies=np.geomspace(0.3, 0.05, 12)),
    )
    level = bank.coherence_significance(x[0], y[0], 0.9, trials=200)
    np.testing.assert_allclose(
        (bank.coherence(x, y)[0] > level[:, None])[..., 40:-40].mean(axis=(0, 2)), 0.1, atol=0.025
    )


def test_the_spectrum_is_the_mean_inside_the_cone(rng):
    x, bank = rng.standard_normal(500), ContinuousTransform(500, frequencies=[0.3, 0.1, 0.001], mode="periodic")
    c = bank.forward(x)
    c[0, 200] = np.nan
    for hop in (1, 4):
        inside = bank.frequencies[:, None] > bank.cone[::hop]
        expected = [np.nanmean(abs(c[r, ::hop][inside[r]]) ** 2) for r in (0, 1)]
        np.testing.assert_allclose(bank.spectrum(c[:, ::hop]), [*expected, np.nan])


@pytest.mark.parametrize(
    "options",
    [
        {"voices": 3},
        {"voices": 20, "norm": "energy"},
        {"wavelet": "bump"},
        {"wavelet": "morlet", "frequencies": [200, 25, 30, 37, 160], "cycles": [9, 5, 6, 7, 8]},
    ],
    ids=str,
)
def test_ridges_do_not_depend_on_the_grid(options):
    x = 0.5 * np.cos(2 * np.pi * 31 * T) + 2 * np.cos(2 * np.pi * 171 * T + 1)
    frequency, amplitude = ContinuousTransform(3000, fs=1000, mode="periodic", **options).ridges(x, 2)
    np.testing.assert_allclose(
        [frequency.T, amplitude.T], np.broadcast_to([[[171, 31]], [[2, 0.5]]], (2, 3000, 2)), rtol=1e-4
    )


def test_ridges_of_a_chirp_of_silence_and_beside_a_gap():
    x = np.exp(-2j * np.pi * (100 * T + 10 * T**2)) * [[1], [0]]
    x[0, 1500] = np.nan
    (frequency, none), (amplitude, zero) = (
        y[:, 0] for y in ContinuousTransform(3000, fs=1000, negative=True).ridges(x)
    )
    clear = (abs(T - 1.5) > 0.1) & (abs(T - 1.5) < 1.3)
    np.testing.assert_allclose(frequency[clear], -(100 + 20 * T[clear]), rtol=1e-3)
    assert np.isnan([*amplitude[1480:1520], *none]).all()
    assert not zero.any()


def test_cycles_by_row(rng):
    x, hertz, cycles = rng.standard_normal(3000), [10, 20, 80], [3, 5, 12]
    bank = ContinuousTransform(3000, "morlet", fs=1000, frequencies=hertz, cycles=cycles)
    rows = [ContinuousTransform(3000, Morlet(n), fs=1000, frequencies=[f]) for f, n in zip(hertz, cycles, strict=True)]
    assert_same(c := bank.forward(x), np.concatenate([row.forward(x) for row in rows]))
    assert_same(bank.inverse(c, bank.remainder(x)), x)
    np.testing.assert_array_equal(bank.frequencies[:, None] > bank.cone, [row.frequencies > row.cone for row in rows])


def test_every_library(library, rng):
    bank = ContinuousTransform(90, frequencies=[0.3, 0.2, 0.12])

    def script(x):
        return (
            bank.significance(x),
            bank.spectrum(bank.forward(x)),
            bank.ridges(x),
            bank.coherence_significance(x, x, trials=2),
        )

    assert_same(library.call(script, x := rng.standard_normal((2, 90))), script(x), 1e-9)


@pytest.mark.parametrize("name", ["numpy-cpu"])
@pytest.mark.parametrize(("shape", "dtype"), [((3, 61), "d"), ((2, 1001), "f"), ((9001,), "D")])
def test_the_core_equals_the_portable_engine(name, shape, dtype, rng):
    (x, y), bank = rng.standard_normal((2, *shape)).astype(dtype), ContinuousTransform(shape[-1], voices=6)

    def script():
        squared, phase = bank.coherence(x, x + y)
        return squared, np.exp(1j * phase), bank.synchrosqueeze(x.astype("D"))

    with xwave.engine("portable"):
        expected = script()
    for variant in variants(name):
        with variant(), xwave.set_workers(3):
            for found, wanted in zip(script(), expected, strict=True):
                np.testing.assert_allclose(found, wanted, rtol=0, atol=2e-6 if dtype == "f" else 1e-10)


def test_plots_show_significance_ridges_and_phase(rng):
    x, bank = np.cos(2 * np.pi * 50 * T) + rng.standard_normal(3000), ContinuousTransform(3000, fs=1000, voices=4)
    ax = plot.scalogram(bank, bank.forward(x), significance=bank.significance(x), ridges=bank.ridges(x, 2)).axes[0]
    assert len(ax.lines) == 2
    assert any(type(each).__name__ == "QuadContourSet" for each in ax.collections)
    squared, phase = bank.coherence(x, np.sin(2 * np.pi * 50 * T))
    (arrows,) = (each for each in plot.scalogram(bank, squared, phase=phase).axes[0].collections if hasattr(each, "V"))
    assert np.median(arrows.V[abs(arrows.Y - 50) < 8]) > 0.9


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ContinuousTransform(9).significance(np.ones(9), 1), "between 0 and 1"),
        (lambda: ContinuousTransform(9, cycles=5), "morlet"),
        (lambda: ContinuousTransform(9, "morlet", cycles=[5, 6]), "one for each"),
        (lambda: ContinuousTransform(9).ridges(np.ones(9), 0), "count"),
        (lambda: ContinuousTransform(9).spectrum(np.ones(9)), "rows"),
    ],
)
def test_a_mistake_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("wavelet", ["morse", "morlet"])
def test_noise_makes_no_strongest_ridge(wavelet, rng):
    x = 2 * np.cos(2 * np.pi * 0.1037 * np.arange(2000)) + 0.5 * rng.standard_normal((20, 2000))
    frequency, _ = ContinuousTransform(2000, wavelet).ridges(x, 3)
    np.testing.assert_allclose(frequency[:, 0, 100:-100], 0.1037, rtol=0.07)
    assert 0 < np.nanmin(frequency) < np.nanmax(frequency) <= 0.5


def test_significance_with_gaps(rng):
    x, bank = np.tile(red(rng, 0.9, (20_000,)), (4, 1)), ContinuousTransform(20_000, frequencies=[0.4, 0.02])
    x[1, rng.random(20_000) < 0.5] = x[2, 1::2] = x[3] = np.nan
    whole, half, *none = bank.significance(x)
    np.testing.assert_allclose(half, whole, rtol=0.05)
    assert np.isnan([*none, bank.coherence_significance(x[0], x[3], trials=1)]).all()


@pytest.mark.parametrize(("voices", "stronger"), [(2, 2), (4, 1.2), (10, 1.02)])
def test_the_strongest_ridge_may_lie_between_rows(voices, stronger):
    t, bank = np.arange(2000), ContinuousTransform(2000, voices=voices)
    between, on_a_row = np.sqrt(bank.frequencies[voices : voices + 2].prod()), bank.frequencies[4 * voices]
    frequency, amplitude = bank.ridges(stronger * np.cos(2 * np.pi * between * t) + np.cos(2 * np.pi * on_a_row * t))
    np.testing.assert_allclose([frequency[0, 1000], amplitude[0, 1000]], [between, stronger], rtol=1e-4)


def test_noise_is_not_significant_in_rows_slower_than_the_signal(rng):
    (x, y), bank = (
        rng.standard_normal((2, 200, 200)),
        ContinuousTransform(200, frequencies=np.geomspace(0.002, 0.3, 16)),
    )
    passing = bank.coherence(x, y)[0] > bank.coherence_significance(x[0], y[0])[:, None]
    assert passing[:, :2].mean() < 0.05


def test_a_long_signal_is_drawn_no_more_significant_than_it_is(rng):
    x, bank = rng.standard_normal(60_000), ContinuousTransform(60_000, frequencies=np.geomspace(0.1, 0.4, 9))
    ax = plot.scalogram(bank, c := bank.forward(x), significance=bank.significance(x), phase=np.angle(c)).axes[0]
    (arrows,) = (each for each in ax.collections if hasattr(each, "V"))
    assert np.mean(~arrows.Umask) < 0.1


def test_squeezing_onto_rows_that_crowd(rng):
    hertz = rng.permutation(np.r_[np.linspace(0.2, 0.21, 150), np.geomspace(0.05, 0.19, 9)])
    x, bank = rng.standard_normal(300), ContinuousTransform(300, frequencies=hertz)
    with xwave.engine("portable"):
        expected = bank.synchrosqueeze(x)
    assert_same(bank.synchrosqueeze(x), expected, 1e-10)
