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
