import math

import numpy as np
import pytest
import pywt
from matplotlib.figure import Figure

import xwave
from xwave import plot


@pytest.fixture
def ax():
    return Figure().subplots()


def test_wavelet_draws_both_sides(ax):
    assert plot.wavelet("bior2.2", ax=ax) is ax.figure
    t, hat = ax.lines[0].get_data()
    np.testing.assert_allclose(hat, np.maximum(1 - np.abs(t - 2), 0), atol=0.01)
    assert len(ax.lines) == 4


def test_response_is_in_decibels(ax):
    plot.response("haar", ax=ax)
    frequency, gain = ax.lines[0].get_data()
    np.testing.assert_allclose(10 ** (gain / 20), np.cos(np.pi * frequency / 2), atol=1e-12)


@pytest.mark.parametrize("p", [2, 10, 20])
def test_zeros_at_minus_one_do_not_scatter(ax, p):
    plot.zeros(f"db{p}", ax=ax)
    *others, last = ax.lines[1].get_xydata() @ [1, 1j]
    assert (last, len(others), ax.lines[1].get_label()) == (-1, p - 1, f"{p} at −1")
    assert all(z.real > 0 and abs(z) < 1 for z in others)


def test_zeros_of_long_filters_are_the_true_ones(ax):
    import mpmath

    with mpmath.workdps(60):
        roots = mpmath.polyroots([math.comb(37 + k, k) for k in reversed(range(38))], maxsteps=200, extraprec=200)
    cosines = 1 - 2 * np.array(roots, complex)
    for name in ("db38", "coif17", "dmey"):
        plot.zeros(name, ax=(ax := Figure().subplots()))
        z, h = ax.lines[1].get_xydata() @ [1, 1j], np.array(xwave.Wavelet(name).rec_lo)
        assert abs(z[:, None] - z.conj()).min(axis=1).max() < 1e-9
        assert (abs(np.polyval(h, z)) < 1e-10 * np.polyval(abs(h), abs(z))).all()
        assert np.ptp(ax.get_xlim()) < 11
        assert ax.get_title().startswith(name)
        assert name != "db38" or abs((z + 1 / z)[:, None] / 2 - cosines).min(axis=0).max() < 1e-9


def test_the_floor_shows_a_deep_stop_band(ax):
    plot.response(xwave.design.orthogonal(40, 2, 0.7), ax=ax)
    frequency, gain = ax.lines[0].get_data()
    assert ax.get_ylim()[0] < gain[frequency > 0.9].max() - 10 < -110


@pytest.mark.parametrize(
    "transform",
    [
        lambda x: pywt.wavedec(x, "db8", level=5),
        lambda x: pywt.wavedec(x, "db8", "periodization", 5),
        lambda x: pywt.swt(x, "db8", 5),
        lambda x: xwave.modwt(x, "db8", 5),
    ],
)
@pytest.mark.parametrize("wavelet", ["db8", None])
def test_an_impulse_is_drawn_where_it_is(ax, transform, wavelet):
    plot.coefficients(transform(np.eye(1024)[102]), wavelet, ax=ax)
    for i, line in enumerate(ax.lines):
        places, heights = line.get_data()
        assert np.average(places, weights=(heights + i) ** 2) == pytest.approx(0.1, abs=0.02)


def test_rounding_is_drawn_flat_and_a_mosaic_is_whole(ax):
    plot.coefficients(pywt.wavedec(np.arange(64.0), "db2", "smooth", 2), ax=ax)
    assert [np.ptp(line.get_ydata()) for line in ax.lines[1:]] == [0, 0]
    image = np.zeros((96, 128))
    image[20, 100] = 1
    ax = plot.coefficients(pywt.wavedec2(image, "db4", level=2), "db4").axes[0]
    mosaic = ax.images[0].get_array()
    assert np.isfinite(mosaic).all()
    np.testing.assert_allclose(np.unravel_index(mosaic[48:, 64:].argmax(), (48, 64)), (10, 50), atol=1)
    assert {"cA2", "cH1", "cV2", "cD1"} <= {text.get_text() for text in ax.texts}


def test_coefficients(ax, rng):
    coeffs = pywt.wavedec(rng.random(64), "db2", level=2)
    plot.coefficients(coeffs, ax=ax)
    assert [len(line.get_xdata()) for line in ax.lines] == list(map(len, coeffs))
    assert plot.coefficients(xwave.wavedec2(rng.random((16, 32)), "haar")).axes[0].images[0].get_array().shape == (
        16,
        32,
    )
    with pytest.raises(ValueError, match="batch"):
        plot.coefficients(xwave.wavedec(np.ones((3, 8)), "haar"))


@pytest.mark.parametrize(("hop", "negative"), [(1, False), (7, True)])
def test_a_scalogram_puts_a_burst_at_its_time_and_frequency(hop, negative):
    t = np.arange(6000) / 2000
    bank = xwave.timefreq.ContinuousTransform(6000, fs=2000, negative=negative)
    c = bank.forward(2 * np.exp(-(((t - 1) / 0.1) ** 2)) * np.cos(2 * np.pi * 130 * t), hop=hop)
    ax, bar = xwave.plot.scalogram(bank, c, ax=Figure().subplots()).axes
    mesh = ax.collections[0]
    row, column = np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    corners = mesh.get_coordinates()
    assert corners[row, column, 0] == pytest.approx(1, abs=0.01)
    assert corners[row, column, 1] < 130 < corners[row + 1, column, 1]
    assert (ax.get_xlabel(), ax.get_ylabel(), bar.get_ylabel()) == ("Time (s)", "Frequency (Hz)", "Magnitude")


def test_responses_of_a_plane_and_of_many_bands():
    taps = np.array([[0, 0.1, 0], [0.4, 1, 0.4], [0, 0.1, 0]])
    image = plot.response(taps).axes[0].images[0].get_array()
    np.testing.assert_allclose(10 ** (image[[200, 200, 0], [200, 0, 200]] / 20), [1, 0.2, 0.8], atol=1e-12)
    lines = plot.response(xwave.design.linear_phase(4, 8)).axes[0].lines
    assert len(lines) == 4
    assert lines[0].get_ydata()[0] == pytest.approx(0, abs=1e-12)
