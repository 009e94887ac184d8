import numpy as np
import pytest
import pywt
import pywt.data
from scipy.special import erf

import xwave

from ...backends import assert_same


def test_cwt_keeps_nan_in_its_window(library, rng):
    x = library.random(rng, (2, 200))
    x[0, 90] = np.nan
    assert_same(
        library.call(lambda x: xwave.cwt(x, [1, 3.3], "mexh", precision=12)[0], x), pywt.cwt(x, [1, 3.3], "mexh")[0]
    )


def test_cwt_of_a_batch_on_threads(rng):
    x = rng.standard_normal((70, 1500))
    assert_same(xwave.cwt(x, [2, 3, 50], "morl", precision=12), pywt.cwt(x, [2, 3, 50], "morl", method="fft"))


def impulse(n):
    return (np.arange(n) == n // 2).astype(float)


def tone(frequency, n):
    return np.exp(2j * np.pi * frequency * np.arange(n))


# Antiderivatives of ψ*, and the half-width of the interval that PyWavelets samples.
CLOSED_FORMS = {
    "mexh": (lambda t: 2 / (3**0.5 * np.pi**0.25) * t * np.exp(-(t**2) / 2), 8),
    "morl": (lambda t: (np.sqrt(np.pi / 2) * np.exp(-12.5) * erf((t - 5j) / np.sqrt(2))).real, 8),
    "gaus1": (lambda t: (2 / np.pi) ** 0.25 * np.exp(-(t**2)), 5),
    "cmor1.5-1.1": (lambda t: np.exp(-1.5 * (1.1 * np.pi) ** 2) * erf((t + 1.65j * np.pi) / 1.5**0.5) / 2, 8),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("scale", [1, 2, 3, 100, 1024, 30_000])
def test_an_impulse_gives_the_integral_over_each_cell(name, scale):
    integral, half = CLOSED_FORMS[name]
    lag = 2000 - np.arange(4001)
    lag = lag[np.abs(lag + 0.5) < half * scale]
    row = xwave.cwt(impulse(4001), scale, name)[0][0, 2000 - lag]
    np.testing.assert_allclose(row, scale**0.5 * (integral((lag + 1) / scale) - integral(lag / scale)), atol=1e-12)


@pytest.mark.parametrize("name", ["mexh", "gaus4", "cgau3"])
@pytest.mark.parametrize("scale", [100, 1024])
def test_unit_energy_at_large_scales(name, scale):
    assert np.sum(np.abs(xwave.cwt(impulse(20_001), scale, name)[0]) ** 2) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["mexh", "morl", "gaus8", "cgau5", "cmor1.0-0.5", "shan1.5-1.0", "fbsp2-1-0.5"])
def test_it_is_the_limit_of_pywavelets(name, rng):
    x, scales = rng.standard_normal(150), [0.7, 1, 2.3, 7.77, 30]
    limit = xwave.cwt(x, scales, name)[0]
    coarse, fine = (np.abs(pywt.cwt(x, scales, name, precision=p)[0] - limit).max() for p in (14, 20))
    assert fine < min(coarse / 20, 2e-3)
    assert_same(xwave.cwt(x, scales, pywt.ContinuousWavelet(name))[0], limit)


def test_no_alias_of_the_sampling_grid():
    row = xwave.cwt(tone(0.2509, 2**15).real, 1024, "cmor1.5-1.0")[0][0]
    assert np.abs(row[9000:-9000]).max() < 1e-4


def test_both_precisions_and_all_libraries_agree(library, rng):
    x = rng.standard_normal(3000).astype("f")
    single = library.call(lambda x: xwave.cwt(x, [3, 128], "shan1.5-1.0")[0], x)
    assert_same(single, xwave.cwt(x.astype(float), [3, 128], "shan1.5-1.0")[0].astype("F"))


@pytest.mark.parametrize(
    ("name", "peak", "tolerance"),
    [("cmor100-1.0", 1, 1e-12), ("fbsp2-0.05-1", 2 * 0.05**-0.5, 0.02), ("shan0.02-1", 0.02**-0.5, 0.03)],
)
def test_a_narrow_band_is_not_cut(name, peak, tolerance):
    gain = abs(xwave.cwt(tone(1 / 20, 30_001), 20, name)[0][0, 15_000]) / (20**0.5 * np.sinc(1 / 20))
    assert gain == pytest.approx(peak, rel=tolerance)


def test_bounds_that_the_user_sets_are_kept():
    def gain():
        return abs(xwave.cwt(tone(1 / 20, 4001), 20, wavelet)[0][0, 2000]) / (20**0.5 * np.sinc(1 / 20))

    wavelet = xwave.ContinuousWavelet("cmor100-1.0")
    wavelet.upper_bound = 8
    assert gain() == pytest.approx((1 + erf(0.8)) / 2, abs=0.01)
    wavelet.lower_bound = -8
    assert gain() == pytest.approx(erf(0.8), abs=0.01)


def test_a_wavelet_of_the_users_own(rng):
    class Doubled(xwave.ContinuousWavelet):
        def wavefun(self, level=8):
            psi, t = super().wavefun(level)
            return 2 * psi, t

    x = rng.standard_normal(99)
    assert_same(xwave.cwt(x, [1, 700], Doubled("mexh"))[0], 2 * xwave.cwt(x, [1, 700], "mexh")[0], 1e-12)


@pytest.mark.parametrize(
    ("name", "centre"), [("shan1.5-1.0", 1), ("cmor1.5-0.4", 0.4), ("cmor1.0-10.0", 10), ("fbsp2-1-0.3", 0.3)]
)
def test_the_frequency_is_the_centre_in_the_name(name, centre):
    assert xwave.central_frequency(name) == xwave.scale2frequency(name, 1) == xwave.frequency2scale(name, 1) == centre
    assert xwave.cwt(np.ones(9), 2, name, 0.5)[1] == centre


@pytest.mark.parametrize("name", ["mexh", "morl", "gaus2", "cgau7"])
def test_other_wavelets_keep_the_frequencies_of_pywavelets(name):
    assert xwave.central_frequency(name) == pytest.approx(pywt.central_frequency(name), rel=1e-15)
    assert_same(xwave.cwt(np.ones(9), [1, 3], name)[1], pywt.cwt(np.ones(9), [1, 3], name)[1])


@pytest.mark.parametrize("precision", [None, 12])
def test_memory_follows_the_output(precision):
    from benchmarks.measure import peak_memory

    xwave.cwt(np.ones(9), 1, "mexh")  # imports SciPy
    assert peak_memory(lambda: xwave.cwt(np.ones(1024), np.arange(1, 10_000, 5), "mexh", precision=precision)) < 1.5
