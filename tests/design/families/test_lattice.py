import numpy as np
import pytest
import pywt

import xwave
from xwave import design
from xwave.design._families.lattice import lattice_pair


@pytest.mark.parametrize("count", [0, 1, 2, 7, 12])
def test_any_angles_give_an_orthonormal_bank_with_a_moment_and_come_back(count, rng):
    angles = rng.uniform(-4, 4, (5, count))
    for h, total in zip(design.lattice(angles).rec_lo, 1 + abs(angles).sum(axis=1), strict=True):
        np.testing.assert_allclose(np.correlate(h, h, "full")[1::2], np.eye(2 * count + 1)[count], atol=2e-15)
        assert (h[::2].sum(), h[1::2].sum()) == pytest.approx(
            (0.5**0.5,) * 2, abs=total * 2**-52
        )  # rounding of Σ angles
        bank = xwave.FilterBank.orthogonal(h)
        np.testing.assert_allclose(design.lattice(design.lattice_angles(bank)), bank, atol=1e-13)


def test_the_closed_form_of_db2():
    h = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 32**0.5
    np.testing.assert_allclose(design.lattice([-np.pi / 12]).rec_lo, h, atol=3e-16)


@pytest.mark.parametrize("name", ["haar", "db3", "db10", "db20", "sym8", "coif5"])
def test_the_tables_of_pywavelets(name):
    wavelet = pywt.Wavelet(name)
    tolerance = 1e-10 if "sym" in name else 1e-13  # its symlets have fewer digits
    np.testing.assert_allclose(design.lattice(design.lattice_angles(wavelet)), wavelet.filter_bank, atol=tolerance)


@pytest.mark.parametrize(
    "change", [np.float32, lambda h: np.round(h, 6), lambda h: np.pad(h, 2), lambda h: np.pad(h, (0, 4))]
)
def test_taps_as_users_have_them(change):
    h = change(design.daubechies(5).rec_lo)
    angles = design.lattice_angles(xwave.FilterBank.orthogonal(h))
    assert angles.dtype == h.dtype
    np.testing.assert_allclose(design.lattice(angles).rec_lo, h, atol=3e-6)


def test_on_each_library(library, rng):
    angles = library.random(rng, (2, 3))
    np.testing.assert_allclose(library.call(design.lattice, angles), design.lattice(angles), atol=1e-15)


@pytest.mark.parametrize(
    "bank",
    [xwave.Wavelet("bior2.2"), xwave.FilterBank.orthogonal([0.6, 0.8]), xwave.FilterBank.orthogonal([np.nan, 1])],
)
def test_other_banks_are_refused(bank):
    with pytest.raises(xwave.DesignError, match="orthonormal"):
        design.lattice_angles(bank)


@pytest.mark.parametrize("count", range(8))
def test_a_networks_short_way_gives_the_same_bank(count, rng):
    bank = design.lattice(angles := 2 * rng.standard_normal(count))
    np.testing.assert_allclose(lattice_pair(angles), bank[2:], rtol=0, atol=1e-14)


def test_few_binary_digits_are_no_excuse_in_double_precision():
    with pytest.raises(xwave.DesignError, match="orthonormal"):
        design.lattice_angles(xwave.FilterBank.orthogonal(np.array([15, 46, 40, -2, -12, 2, 2, -1]) / 64))
