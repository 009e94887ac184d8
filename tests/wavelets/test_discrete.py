import copy
import json
import pickle
import runpy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import pywt

import xwave

NAMES = pywt.wavelist(kind="discrete")
ATTRIBUTES = (
    "name", "family_name", "short_family_name", "number", "family_number", "orthogonal", "biorthogonal", "symmetry",
    "vanishing_moments_psi", "vanishing_moments_phi", "dec_len", "rec_len",
)  # fmt: skip


@pytest.mark.parametrize("name", NAMES)
def test_named_wavelet_matches_pywavelets(name):
    ours, theirs = xwave.Wavelet(name.upper()), pywt.Wavelet(name)
    for bank in ("filter_bank", "inverse_filter_bank"):
        np.testing.assert_allclose(getattr(ours, bank), getattr(theirs, bank), rtol=0, atol=1e-9)
    assert {a: getattr(ours, a) for a in ATTRIBUTES} == {a: getattr(theirs, a) for a in ATTRIBUTES}
    assert str(ours) == str(theirs)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "dmey"])
def test_named_wavelet_reconstructs_to_rounding(name):
    dec_lo, dec_hi, rec_lo, rec_hi = (np.array(list(map(Fraction, f))) for f in xwave.Wavelet(name).filter_bank)
    distortion = (np.convolve(dec_lo, rec_lo) + np.convolve(dec_hi, rec_hi)) / 2
    distortion[len(dec_lo) - 1] -= 1
    assert max(map(abs, distortion)) < 1e-15


def test_table_is_what_the_script_computes():
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "make_table.py"))
    assert script["compute"]() == json.loads(script["TABLE"].read_text())


def test_lists_of_names():
    for kind in ("all", "discrete", "continuous"):
        assert xwave.wavelist(kind=kind) == pywt.wavelist(kind=kind)
    for family in pywt.families():
        assert xwave.wavelist(family) == pywt.wavelist(family)
    assert (xwave.families(), xwave.families(False)) == (pywt.families(), pywt.families(False))
    assert xwave.Modes.modes == pywt.Modes.modes
    assert all(getattr(xwave.Modes, mode) == getattr(pywt.Modes, mode) for mode in pywt.Modes.modes)


@pytest.mark.parametrize(("name", "taps"), [("db45", 90), ("sym27", 54), ("cdf9/7", 10), ("CDF5/3", 6)])
def test_names_past_the_tables(name, taps, rng):
    wavelet, x = xwave.Wavelet(name), rng.standard_normal(200)
    assert wavelet.dec_len == taps
    theirs = pywt.Wavelet(filter_bank=wavelet)
    np.testing.assert_allclose(pywt.idwt(*xwave.dwt(x, name), theirs), x, rtol=0, atol=1e-13)


def test_wavelet_is_a_value():
    custom = xwave.Wavelet("mine", [[1, 2, 3]] * 4)
    assert custom.filter_bank == pywt.Wavelet("mine", [[1, 2, 3]] * 4).filter_bank
    custom.orthogonal = True
    for wavelet in (xwave.Wavelet("db2"), custom):
        clone = pickle.loads(pickle.dumps(wavelet))
        assert (clone, hash(clone), clone.orthogonal) == (wavelet, hash(wavelet), True)
        assert eval(repr(wavelet)) == wavelet
    assert custom != xwave.Wavelet("db2")


@pytest.mark.parametrize("name", [name for name in NAMES if name[:4] in ("bior", "rbio")])
def test_biorthogonal_aligns_bare_filters_like_pywavelets(name):
    theirs = pywt.Wavelet(name)
    bank = xwave.FilterBank.biorthogonal(np.trim_zeros(theirs.dec_lo), np.trim_zeros(theirs.rec_lo))
    np.testing.assert_array_equal(bank, theirs.filter_bank)


@pytest.mark.parametrize(
    ("dec_lo", "rec_lo"),
    [
        ([1, 2, 1], [-2, 4, 3, -2, 1]),
        ([4], [1, 2, 1]),
        ([4], [2, 2]),
        ([2, 2], [3, 1, -1, 1]),
        ([0, 0, 0, 2, 2], [2, 2]),
    ],
)
@pytest.mark.parametrize("swap", [False, True])
def test_biorthogonal_of_unequal_odd_and_off_centre_filters(dec_lo, rec_lo, swap, rng):
    pair = [np.sqrt(2) / 4 * np.array(f) for f in (dec_lo, rec_lo)]
    wavelet, x = (pywt.Wavelet(filter_bank=xwave.FilterBank.biorthogonal(*pair[:: -1 if swap else 1])), rng.random(20))
    np.testing.assert_allclose(pywt.idwt(*pywt.dwt(x, wavelet), wavelet), x, rtol=0, atol=1e-14)


def test_filter_helpers(rng):
    h = rng.random(6)
    np.testing.assert_allclose(xwave.orthogonal_filter_bank(h), pywt.orthogonal_filter_bank(h))
    np.testing.assert_array_equal(xwave.qmf(h[:5]), pywt.qmf(h[:5]))
    assert xwave.FilterBank.orthogonal(h[:5]).rec_lo.tolist() == [*h[:5], 0]


def test_a_bank_has_the_frequency_of_its_named_wavelet():
    assert xwave.central_frequency(xwave.design.daubechies(2)) == pywt.central_frequency("db2")


def test_the_length_of_a_wavelet_is_that_of_its_filters():
    assert [len(xwave.Wavelet(name)) for name in NAMES] == [len(pywt.Wavelet(name)) for name in NAMES]


def test_subclasses_need_not_call_our_init():
    class Quiet(xwave.Wavelet):
        def __init__(self, name, filter_bank=None, note=None):
            self.note = note

    class ByOrder(xwave.Wavelet):
        def __init__(self, order):
            super().__init__(f"db{order}")

    class Bare(xwave.Wavelet):
        def __init__(self, name):
            super().__init__()

    class Continuous(xwave.ContinuousWavelet):
        def __init__(self, name, gain=1):
            super().__init__()
            self.seen = self.bandwidth_frequency

    bank = pywt.Wavelet("db2").filter_bank
    for wavelet in (Quiet("db2"), Quiet(name="db2", note=1), Quiet("mine", bank), ByOrder(2), Bare("db2")):
        assert wavelet.filter_bank == copy.copy(wavelet).filter_bank == bank
    assert Continuous("cmor1.5-1").seen == Continuous("cmor1.5-1", 3).seen == 1.5
