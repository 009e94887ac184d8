"""The time-frequency transform, against its definition, closed forms, pycwt and ssqueezepy."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import pywt
from scipy.optimize import brentq

from xwave.timefreq import Bump, ContinuousTransform, Morlet, Morse

from ...backends import BACKENDS, CORES, assert_same


def morlet_without_mean(w):
    def spectrum(u):
        return np.exp(-((u - w) ** 2) / 2) - np.exp(-(u**2 + w**2) / 2)

    peak = brentq(lambda u: (w - u) + u * np.exp(-u * w), w / 2, 2 * w, xtol=1e-15)
    return lambda v: 2 * spectrum(peak * v) / spectrum(peak)


SPECTRA = {
    Morse(): lambda v: 2 * v**20 * np.exp(20 / 3 * (1 - v**3)),
    Morse(2, 1.5): lambda v: 2 * v**1.5 * np.exp(0.75 * (1 - v**2)),
    Morlet(): morlet_without_mean(6),
    Morlet(2): morlet_without_mean(2),
    Bump(): lambda v: 2 * np.exp(1 - 1 / np.clip(1 - ((5 * v - 5) / 0.6) ** 2, 1e-9, 1)),
}


def by_definition(x, frequencies, wavelet=None, mode="symmetric"):
    n = x.shape[-1]
    period = {"periodic": n, "reflect": max(2 * n - 2, 1)}.get(mode, 2 * n)
    before, widths = (period - n) // 2, [(0, 0)] * (x.ndim - 1)
    spectrum = np.fft.fft(pywt.pad(x.astype(complex), [*widths, (before, period - n - before)], mode))
    nu = np.arange(period) / period
    share = np.where(nu == 0.5, 0.5, (nu > 0) & (nu < 0.5))
    rows = share * SPECTRA[wavelet or Morse()](nu / np.array(frequencies)[:, None])
    return np.fft.ifft(spectrum[..., None, :] * rows)[..., before : before + n].astype(np.result_type(x, 1j))


@pytest.fixture(params=["numpy-portable", *CORES])
def engine(request):
    with BACKENDS[request.param]() as active:
        yield active


@pytest.mark.parametrize("dtype", ["float32", "float64", "complex128"])
@pytest.mark.parametrize(("n", "hop"), [(1, 1), (5, 2), (8, 1), (512, 4), (1001, 1), (1001, 300), (9001, 1), (9001, 7)])
def test_the_definition(engine, rng, n, hop, dtype):
    x, frequencies = engine.random(rng, (2, n), dtype), rng.permutation(np.geomspace(0.5, 1e-4, 12))
    c = ContinuousTransform(n, frequencies=frequencies).forward(x, hop=hop)
    assert_same(c, by_definition(x, frequencies)[..., ::hop])


@pytest.mark.parametrize("wavelet", SPECTRA, ids=str)
@pytest.mark.parametrize("mode", ["symmetric", "periodic", "reflect", "zero", "antisymmetric", "constant"])
def test_wavelets_and_modes(rng, wavelet, mode):
    x, frequencies = rng.standard_normal(7001), [0.5, 0.41, 0.2, 0.03, 0.001]
    c = ContinuousTransform(len(x), wavelet, frequencies=frequencies, mode=mode).forward(x)
    assert_same(c, by_definition(x, frequencies, wavelet, mode), 1e-13)


@pytest.mark.parametrize("hop", [1, 3])
def test_every_library(library, rng, hop):
    x, frequencies = library.random(rng, (2, 1, 1500)), [0.002, 0.45, 0.1]
    bank = ContinuousTransform(1500, frequencies=frequencies)
    assert_same(library.call(lambda x: bank.forward(x, hop=hop), x), by_definition(x, frequencies)[..., ::hop])


@pytest.mark.parametrize("wavelet", ["morse", "morlet", "bump"])
@pytest.mark.parametrize("hertz", [0.7, 50, 410])
def test_a_tone_reads_its_amplitude_and_phase(wavelet, hertz):
    phase = 2 * np.pi * hertz * np.arange(10_000) / 1000 + 0.4
    bank = ContinuousTransform(10_000, wavelet, fs=1000, frequencies=[hertz], mode="periodic")
    np.testing.assert_allclose(bank.forward(3 * np.cos(phase))[0], 3 * np.exp(1j * phase), atol=1e-10)


@pytest.mark.parametrize("wavelet", ["morse", "morlet", "bump"])
def test_unit_energy(wavelet):
    bank = ContinuousTransform(20_000, wavelet, frequencies=[0.5, 0.3, 0.02], norm="energy", mode="periodic")
    np.testing.assert_allclose((abs(bank.forward(np.eye(1, 20_000)[0])) ** 2).sum(axis=1), 1, rtol=1e-3)


@pytest.mark.parametrize("n", [1, 2, 3, 64, 1001, 5003])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"wavelet": "bump", "mode": "zero"},
        {"wavelet": "morlet", "norm": "energy", "mode": "reflect"},
        {"frequencies": [0.3, 0.01, 0.3, 0.29], "mode": "smooth"},
        {"negative": True, "mode": "periodic"},
    ],
)
def test_a_random_walk_comes_back(rng, n, options):
    bank, walks = ContinuousTransform(n, **options), rng.standard_normal((2, 2, n)).cumsum(axis=-1)
    for x in (walks[0], walks[0] + 1j * walks[1]):
        np.testing.assert_allclose(bank.inverse(bank.forward(x), bank.remainder(x)), x, rtol=0, atol=1e-11, strict=True)


@pytest.mark.parametrize("frequencies", [None, np.arange(4, 450)])
def test_masking_rows_filters_the_signal(frequencies):
    t = np.arange(4000) / 1000
    low, high = np.cos(2 * np.pi * 20 * t), np.sin(2 * np.pi * 150 * t)
    bank = ContinuousTransform(4000, fs=1000, frequencies=frequencies, mode="periodic")
    c = bank.forward(5 + low + high)
    np.testing.assert_allclose(bank.inverse(c * (bank.frequencies < 60)[:, None]), low, atol=1e-6)
    np.testing.assert_allclose(bank.remainder(5 + low + high), 5, atol=1e-9)


def test_negative_frequencies():
    turning = np.exp(-2j * np.pi * 0.1 * np.arange(500))
    bank = ContinuousTransform(500, frequencies=[0.2, 0.1], mode="periodic", negative=True)
    assert bank.frequencies.tolist() == [0.2, 0.1, -0.2, -0.1]
    np.testing.assert_allclose(bank.forward(turning)[[1, 3]], [0 * turning, 2 * turning], atol=1e-12)
    np.testing.assert_allclose(bank.inverse(bank.forward(turning)), turning, atol=1e-12)
    assert abs(bank.synchrosqueeze(turning)).mean(axis=1).argmax() == 3


@pytest.mark.parametrize("mode", ["symmetric", "periodic"])
def test_a_nan_spoils_only_what_is_near(library, rng, mode):
    x, bank = library.random(rng, (2, 3000)), ContinuousTransform(3000, frequencies=[0.2, 0.02], mode=mode)
    clean = bank.forward(x, hop=2)
    x[0, 10] = np.nan
    c = library.call(lambda x: bank.forward(x, hop=2), x)
    distance = np.minimum(*(abs(np.arange(0, 3000, 2) - at) for at in (10, 3010 if mode == "periodic" else 10)))
    cycles = distance * bank.frequencies[:, None]
    assert np.isnan(c[0][cycles < 4]).all()
    assert np.isfinite(c[0][cycles > 10]).all()
    np.testing.assert_allclose(c[np.isfinite(c)], clean[np.isfinite(c)], atol=1e-7)
    assert np.isfinite(c[1]).all()


def test_a_hop_saves_memory(rng):
    x, bank = rng.standard_normal(2**20 + 1, np.float32), ContinuousTransform(2**20 + 1, voices=12)
    tracemalloc.start()
    c = bank.forward(x, hop=160)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 160 * c.nbytes / 10
    assert_same(c[[0, 100, -1]], by_definition(x, bank.frequencies[[0, 100, -1]])[:, ::160])


def test_coherence_and_the_cone_are_pycwts(rng):
    import pycwt

    x, y = rng.standard_normal((2, 1500))
    x, y = x - x.mean(), x + y - np.mean(x + y)
    expected, angles, periods, hertz, _ = pycwt.wct(x, y, 0.25, J=72, sig=False)
    peaks = hertz * pycwt.Morlet().flambda() * 6 / (2 * np.pi)  # it labels a row by another rule, 1.4% higher
    bank = ContinuousTransform(1500, "morlet", fs=4, frequencies=peaks, mode="zero")
    np.testing.assert_allclose(bank.cone * periods, peaks[0] / hertz[0], rtol=1e-9)
    squared, phase = bank.coherence(x, y)
    inside = (peaks[:, None] > 5 * bank.cone) & (peaks[:, None] < 0.7)
    np.testing.assert_allclose(squared[inside], expected[inside], atol=1e-4)
    np.testing.assert_allclose(np.exp(1j * phase[inside]), np.exp(1j * angles[inside]), atol=1e-3)


def test_coherence_ignores_scale_and_silence(rng):
    x, bank = rng.standard_normal(400, np.float32), ContinuousTransform(400)
    squared, phase = bank.coherence(1e20 * x, np.stack([-1e-20 * x, 0 * x]))
    np.testing.assert_allclose(squared, np.broadcast_to([[[1]], [[0]]], squared.shape), atol=1e-4)
    np.testing.assert_allclose(abs(phase[0]), np.pi, atol=1e-2)


def test_two_crossing_chirps_become_ridges_that_can_be_inverted():
    t = np.arange(4000) / 1000
    up, down = np.cos(2 * np.pi * (30 * t + 20 * t**2)), np.cos(2 * np.pi * (190 * t - 20 * t**2))
    bank = ContinuousTransform(4000, fs=1000, voices=32)
    squeezed, apart = bank.synchrosqueeze(up + down), (abs(t - 2) > 1) & (abs(t - 2) < 1.7)
    rows_from = [32 * abs(np.log2(bank.frequencies[:, None] / f)) for f in (30 + 40 * t, 190 - 40 * t)]
    power = abs(squeezed[:, apart]) ** 2
    assert power[np.minimum(*rows_from)[:, apart] < 1].sum() > 0.99 * power.sum()
    np.testing.assert_allclose(bank.inverse(squeezed * (rows_from[0] < 5))[apart], up[apart], atol=0.05)
    np.testing.assert_allclose(bank.inverse(squeezed, bank.remainder(up + down)), up + down, atol=1e-11)


def test_a_chunked_batch_stays_lazy(rng):
    x, bank = rng.standard_normal((5, 3, 100), np.float32), ContinuousTransform(100)

    def everything(x):
        c = bank.forward(x)
        return c, bank.inverse(c, bank.remainder(x)), *bank.coherence(x, x[0] ** 2), bank.synchrosqueeze(x)

    lazy = everything(da.from_array(x, (2, 2, 60)))
    assert [(y.shape, y.dtype) for y in lazy] == [(y.shape, y.dtype) for y in everything(x)]
    assert_same(da.compute(*lazy), everything(x), 1e-4)


def test_empty_batches_and_pickles():
    bank = ContinuousTransform(50)
    assert (
        bank.forward(np.ones((0, 50))).shape
        == bank.synchrosqueeze(np.ones((0, 50))).shape
        == (0, len(bank.frequencies), 50)
    )
    c = bank.forward(np.arange(50))
    assert_same(pickle.loads(pickle.dumps(bank)).forward(np.arange(50)), c)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ContinuousTransform(9, fs=100, frequencies=[51]), "above Nyquist, fs/2 = 50"),
        (lambda: ContinuousTransform(9, frequencies=[0.1, 0]), "must be positive, not 0"),
        (lambda: ContinuousTransform(9, frequencies=[np.nan]), "must be positive, not nan"),
        (lambda: ContinuousTransform(9, frequencies=[1e-12]), "1e-12 is too low"),
        (lambda: ContinuousTransform(9, frequencies=np.full(2**14, 0.1)).coherence([1] * 9, [1] * 9), "at most 8192"),
        (lambda: ContinuousTransform(9, frequencies=[]), "frequencies must be a list"),
        (lambda: ContinuousTransform(9, fs=-1), "fs must be positive"),
        (lambda: ContinuousTransform(99, voices=1e9), "voices"),
        (lambda: ContinuousTransform(9, "db2"), "wavelet must be one of"),
        (lambda: Morse(beta=0), "beta must be from"),
        (lambda: ContinuousTransform(9).forward(np.ones((9, 2))), "n=9 samples along the last axis"),
        (lambda: ContinuousTransform(9).forward(np.ones(9), hop=0), "hop must be at least 1"),
        (lambda: ContinuousTransform(9).inverse(np.ones((1, 5))), "hop=1"),
        (lambda: ContinuousTransform(9).coherence(np.ones((2, 9)), np.ones((3, 9))), "do not broadcast"),
        (lambda: ContinuousTransform(2**28).forward(np.broadcast_to(1.0, 2**28)), "larger hop|past the limit"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_coherence_in_a_quiet_stretch_and_of_a_flat_channel(rng):
    x, bank = rng.standard_normal(2000, np.float32), ContinuousTransform(2000, frequencies=np.geomspace(0.2, 0.05, 15))
    x[600:] *= 1e-4
    np.testing.assert_allclose(bank.coherence(x, x)[0], 1, atol=1e-4)
    for dtype in "fd":
        assert not bank.coherence(np.full(2000, 0.3, dtype), x)[0].any()


@pytest.mark.parametrize(
    "frequencies", [[10, 11, 60], [60, 10, 10.1, 10], [10, 10.1, 30, 60, 61], np.arange(10, 99, 5)]
)
def test_coherence_is_smoothed_by_distance_in_frequency(rng, frequencies):
    x, y = rng.standard_normal((2, 8000))
    hum, bank = 9 * np.sin(0.24 * np.pi * np.arange(8000)), ContinuousTransform(8000, fs=500, frequencies=frequencies)
    low, squared = bank.frequencies < 12, bank.coherence(x + hum, y + hum)[0][:, 1000:-1000]
    np.testing.assert_allclose(squared[low], bank.coherence(x, y)[0][low, 1000:-1000], atol=1e-3)
    assert squared[bank.frequencies == 60].min() > 0.9


@pytest.mark.parametrize("mode", ["symmetric", "periodic", "zero"])
@pytest.mark.parametrize("level", [101325, np.linspace(0, 1e5, 3000), 101325j])
def test_coherence_of_small_changes_on_a_large_level(rng, mode, level):
    x = (level + rng.standard_normal(3000)).astype("F" if np.iscomplexobj(level) else "f")
    squared, _ = ContinuousTransform(3000, mode=mode).coherence(x, x)
    assert squared.dtype == np.float32
    np.testing.assert_allclose(squared, 1, atol=1e-3)


@pytest.mark.parametrize("hertz", [46, 17])
def test_a_tone_outside_the_bank_is_not_squeezed(hertz):
    x = np.cos(2 * np.pi * hertz * np.arange(2000) / 500)
    bank = ContinuousTransform(2000, fs=500, frequencies=np.geomspace(20, 40, 33), mode="periodic")
    np.testing.assert_allclose(bank.synchrosqueeze(x), bank.forward(x), atol=1e-9)


@pytest.mark.parametrize("omega", [1, 3, 5])
def test_a_morlet_wavelet_peaks_at_its_frequency_and_ignores_drift(omega):
    bank = ContinuousTransform(100_000, Morlet(omega), frequencies=[0.1], mode="periodic")
    tones = np.cos(2 * np.pi * np.array([[1e-5], [1e-4], [0.099], [0.1], [0.101]]) * np.arange(100_000))
    slowest, slow, below, peak, above = abs(bank.forward(tones))[:, 0, 0]
    assert slowest / slow == pytest.approx(0.1, rel=0.05)  # one vanishing moment
    assert max(below, above) < peak == pytest.approx(1, abs=1e-9)


def test_gaps_in_a_trend_do_not_ring(library):
    x, bank = np.arange(1000.0) * np.ones((2, 1)), ContinuousTransform(1000, frequencies=[0.45, 0.2, 0.1])
    x = x.astype(library.random(np.random.default_rng(0), (1,)).dtype)
    x[0, 900], x[0, 300:337], x[1, :3], x[1, -9:] = np.nan, np.inf, np.nan, np.nan
    filled = np.stack(
        [np.interp(range(1000), np.flatnonzero(good), row[good]) for row, good in zip(x, np.isfinite(x), strict=True)]
    )
    c = library.call(bank.forward, x)
    assert 0.6 < np.isfinite(c).mean() < 0.95
    np.testing.assert_allclose(
        c[np.isfinite(c)], bank.forward(filled)[np.isfinite(c)], atol=1e4 * np.finfo(x.dtype).eps
    )


def test_the_gradient_beside_gaps_by_differences(rng):
    import torch

    x, step = rng.standard_normal((2, 3, 300))
    x[0, :2], x[0, 150:157], x[1, -1], x[2] = np.nan, np.nan, np.nan, np.nan
    bank, weights = ContinuousTransform(300, frequencies=[0.5, 0.4]), rng.standard_normal((3, 2, 300))
    expected = np.nansum(weights * (bank.forward(x + step) - bank.forward(x)).real)
    leaf = torch.tensor(x, requires_grad=True)
    (torch.tensor(weights) * bank.forward(leaf).real).nansum().backward()
    assert np.sum(leaf.grad.numpy() * step) == pytest.approx(expected, rel=1e-10)
