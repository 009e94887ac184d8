import numpy as np
import pytest
import pywt
import scipy.linalg
import scipy.signal

import xwave
from xwave import properties

from ..backends import assert_same


def test_haar_spectra(library):
    omega = np.concatenate([np.linspace(-40, 40, 161), [1e-9, 1e3]])
    phi, psi = library.call(
        lambda w: (properties.scaling_spectrum("haar", w), properties.wavelet_spectrum("haar", w)), omega
    )
    delay = np.exp(-0.5j * omega)
    np.testing.assert_allclose(phi, delay * np.sinc(omega / 2 / np.pi), rtol=0, atol=1e-12)
    np.testing.assert_allclose(psi, 1j * delay * np.sin(omega / 4) * np.sinc(omega / 4 / np.pi), rtol=0, atol=1e-12)


def test_stacked_banks_are_orthonormal(library):
    stack = np.array([pywt.Wavelet(name).rec_lo for name in ("db6", "sym6", "coif2")])
    omega = np.array([0.3, 2.0]) + 2 * np.pi * np.arange(-300, 301)[:, None]
    phi = library.call(lambda h, w: properties.scaling_spectrum(xwave.FilterBank.orthogonal(h), w), stack, omega)
    np.testing.assert_allclose((np.abs(phi) ** 2).sum(axis=1), np.ones((3, 2)), atol=1e-9)


def test_frequency_response(library, rng):
    taps, omega = rng.standard_normal((2, 9)), rng.random(5) * 3
    expected = np.array([scipy.signal.freqz(h, worN=omega)[1] for h in taps])
    assert_same(library.call(properties.frequency_response, taps, omega), expected)


def test_dyadic_values_are_exact(library):
    h = np.array(pywt.Wavelet("db2").rec_lo)
    t, phi = library.call(lambda h: properties.scaling_function(xwave.FilterBank.orthogonal(h), 1), h)
    r = np.sqrt(3)
    np.testing.assert_array_equal(t, np.arange(7) / 2)
    np.testing.assert_allclose(phi, [0, (2 + r) / 4, (1 + r) / 2, 0, (1 - r) / 2, (2 - r) / 4, 0], atol=1e-14)


def test_splines_are_their_closed_forms():
    t, hat = properties.scaling_function("bior2.2", 4)
    np.testing.assert_allclose(hat, np.maximum(1 - np.abs(t - 2), 0), atol=1e-14)
    t, box = properties.scaling_function("bior1.3", 3)
    np.testing.assert_allclose(box, (t >= 2) & (t < 3), atol=1e-14)
    with pytest.raises(ValueError, match="cascade"):
        properties.scaling_function("bior2.2", dual=True)


@pytest.mark.parametrize(("name", "dual"), [("db5", False), ("bior4.4", False), ("bior4.4", True)])
@pytest.mark.parametrize(
    ("function", "spectrum"), [("scaling_function", "scaling_spectrum"), ("wavelet_function", "wavelet_spectrum")]
)
def test_functions_and_spectra_are_fourier_pairs(name, dual, function, spectrum):
    function, omega = getattr(properties, function), np.array([0, 1.0, 5.0])
    t, values = function(name, 12, dual=dual)
    transform = np.exp(-1j * np.outer(omega, t)) @ values / 2**12
    np.testing.assert_allclose(transform, getattr(properties, spectrum)(name, omega, dual=dual), atol=1e-6)
    np.testing.assert_allclose(function(name, 0, dual=dual)[1], values[:: 2**12], atol=1e-12)
    np.testing.assert_allclose(function(name, 12, method="cascade", dual=dual)[1], values, atol=0.06)


@pytest.mark.parametrize("level", [1, 4])
def test_wavefun(level):
    for name in pywt.wavelist(kind="discrete"):
        assert_same(xwave.Wavelet(name).wavefun(level), pywt.Wavelet(name).wavefun(level), 1e-9)
    bank = pywt.Wavelet("db3").filter_bank
    assert_same(xwave.Wavelet("mine", bank).wavefun(level), pywt.Wavelet("mine", bank).wavefun(level))


def test_sobolev():
    table = {1: 0.5, 2: 1, 3: 1.4150, 4: 1.7756, 5: 2.0968, 6: 2.3884, 7: 2.6587, 8: 2.9147, 10: 3.4027}
    assert {p: round(properties.sobolev(f"db{p}"), 4) for p in table} == table
    assert properties.sobolev("bior3.3") == pytest.approx(2.5)  # a B-spline of order n has n − ½
    assert properties.sobolev("rbio2.4", dual=True) == pytest.approx(1.5)
    assert np.ptp(np.diff([properties.sobolev(f"db{p}") for p in range(30, 39)])) < 0.003  # it grows evenly


def test_vanishing_moments():
    for name in pywt.wavelist("db") + pywt.wavelist("sym") + pywt.wavelist("coif") + pywt.wavelist("bior")[:-2]:
        theirs = pywt.Wavelet(name)
        assert (
            properties.vanishing_moments(name) == properties.vanishing_moments(theirs) == theirs.vanishing_moments_psi
        )


def test_figures_of_merit_under_jit(x64):
    def figures(h):
        bank = xwave.FilterBank.orthogonal(h)
        return properties.sobolev(bank), properties.coding_gain(bank, 2), properties.reconstruction_error(bank)

    h = np.array(pywt.Wavelet("db2").rec_lo)
    np.testing.assert_allclose(x64.jit(figures)(h), [1, properties.coding_gain("db2", 2), 0], atol=1e-12)


@pytest.mark.parametrize("name", ["db3", "bior4.4"])
def test_coding_gain_from_the_covariance_matrix(name):
    analysis, synthesis = properties.transform_matrix(name, 512, 3)
    variances = np.diag(analysis @ scipy.linalg.toeplitz(0.9 ** np.arange(512)) @ analysis.T) * (synthesis**2).sum(0)
    middle_of_each_band, shares = [32, 96, 192, 384], [1 / 8, 1 / 8, 1 / 4, 1 / 2]
    expected = -10 * np.log10(variances[middle_of_each_band]) @ shares
    assert properties.coding_gain(name, 3, correlation=0.9) == pytest.approx(expected)


@pytest.mark.parametrize("n", [16, 13])
def test_transform_matrix(n, rng):
    analysis, synthesis = properties.transform_matrix("bior2.2", n, 2)
    x = rng.random(n)
    np.testing.assert_allclose(analysis @ x, np.concatenate(pywt.wavedec(x, "bior2.2", "periodization", 2)), atol=1e-14)
    np.testing.assert_allclose(synthesis @ analysis, np.eye(n), atol=1e-14)


def test_distortion_and_aliasing_predict_the_output(rng):
    bank, x = xwave.FilterBank(*rng.random((4, 6))), rng.random(20)
    kept = [np.convolve(x, f) * (np.arange(25) % 2 == 0) for f in bank[:2]]
    output = np.convolve(kept[0], bank.rec_lo) + np.convolve(kept[1], bank.rec_hi)
    predicted = np.convolve(x, properties.distortion(bank)) + np.convolve(
        x * (-1) ** np.arange(20), properties.aliasing(bank)
    )
    np.testing.assert_allclose(predicted, output)
    assert properties.report(bank)["reconstruction_error"] > 0.1


def test_report():
    figures = properties.report("cdf9/7")
    assert (figures["orthogonal"], figures["delay"], figures["dual_vanishing_moments"]) == (False, 9, 4)
    assert max(figures["distortion"], figures["aliasing"]) == figures["reconstruction_error"] < 1e-15
    assert properties.report("db9")["stopband_energy"] == pytest.approx(1.3807464e-2)


def figures(bank, **options):
    report = properties.report(bank, **options)
    assert report["vanishing_moments"] == properties.vanishing_moments(bank, **options)
    return report["vanishing_moments"], round(properties.sobolev(bank, **options), 4), report["orthogonal"]


def test_taps_as_they_are_printed():
    seven = [0.7884856164, 0.4180922731, -0.0406894175, -0.0645388826]
    nine = [0.8526986788, 0.3774028555, -0.1106244044, -0.0238494650, 0.0378284555]
    assert figures(xwave.FilterBank.biorthogonal(nine[:0:-1] + nine, seven[:0:-1] + seven)) == (4, 2.1226, False)
    db2, db4 = (np.array(pywt.Wavelet(name).rec_lo) for name in ("db2", "db4"))
    single = db4.astype("f")
    for h in (db4.round(9), single, single.astype(float), (db4 / 2**0.5).round(8) * 2**0.5, db4.round(6).astype("f")):
        assert figures(xwave.FilterBank.orthogonal(h)) == (4, 1.7756, True)
    assert figures(xwave.FilterBank.orthogonal(db2.round(5))) == (2, 1, True)


@pytest.mark.parametrize("decimals", [4, 6, 8, 10, 12, 14])
def test_moments_of_rounded_tables(decimals):
    for name in ["db1", "db5", "db10", "sym7", "coif3", "bior2.4", "bior3.7", "bior4.4", "rbio5.5", "bior6.8"]:
        bank = xwave.FilterBank(*np.round(xwave.Wavelet(name).filter_bank, decimals))
        assert properties.vanishing_moments(bank) == properties.vanishing_moments(name), name


def test_a_given_tolerance(rng):
    bank = xwave.FilterBank.orthogonal(pywt.Wavelet("db4").rec_lo + rng.uniform(-1e-6, 1e-6, 8))
    assert [figures(bank, tolerance=tolerance)[0] for tolerance in (None, 1e-9, 1e-6)] == [0, 0, 4]
    assert properties.vanishing_moments(xwave.FilterBank.orthogonal([0.5, 0.501]), tolerance=0) == 0


@pytest.mark.parametrize("p", [100, 128, 256])
def test_moments_of_very_flat_filters(p):
    assert properties.vanishing_moments(f"db{p}") == p


def test_stacked_banks_give_stacked_functions_and_gains(library):
    def script(*filters):
        bank = xwave.FilterBank(*filters)
        functions = properties.scaling_function(bank, 2), properties.wavelet_function(bank, 2, method="cascade")
        return functions[0][1], functions[1][1], properties.coding_gain(bank, 2)

    banks = np.array([xwave.Wavelet(name).filter_bank for name in ("db3", "coif1", "bior2.2")])
    expected = tuple(np.stack(results)[None] for results in zip(*(script(*bank) for bank in banks), strict=True))
    assert_same(library.call(script, *banks.swapaxes(0, 1)[:, None]), expected)


@pytest.mark.parametrize("printed", ["{:.5f}", "{:.8f}", "{:.6g}"])
@pytest.mark.parametrize("total", [1, np.sqrt(2), 2])
@pytest.mark.parametrize("moments", [2, 3, 4])
def test_scaling_does_not_hide_that_taps_were_rounded(moments, total, printed):
    taps = [float(printed.format(tap * total / np.sqrt(2))) for tap in xwave.Wavelet(f"db{moments}").rec_lo]
    report = xwave.properties.report(xwave.orthogonal_filter_bank(taps))
    assert (report["vanishing_moments"], report["orthogonal"]) == (moments, True)
