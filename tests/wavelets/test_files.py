import json
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import pywt

import xwave

SAMPLE = Path(__file__).parents[1] / "data" / "format-1.json"


def test_format_1_sample_opens():
    wavelet, r = xwave.load_wavelet(SAMPLE), Decimal(3).sqrt()
    assert (wavelet.name, wavelet.orthogonal, wavelet.biorthogonal) == ("Daubechies, 4 taps", True, True)
    assert wavelet.rec_lo == [float(tap / Decimal(32).sqrt()) for tap in (1 + r, 3 + r, 3 - r, 1 - r)]
    np.testing.assert_allclose(wavelet.filter_bank, pywt.Wavelet("db2").filter_bank, rtol=0, atol=2e-16)


def test_taps_survive_bit_for_bit(tmp_path, rng):
    taps = rng.standard_normal((4, 6)) * 10.0 ** rng.integers(-300, 300, (4, 6))
    taps[0, :2] = -0.0, 5e-324
    xwave.save_wavelet(tmp_path / "ψ.json", xwave.FilterBank(*taps))
    loaded = xwave.load_wavelet(str(tmp_path / "ψ.json"))
    assert (np.array(loaded.filter_bank).tobytes(), loaded.name, loaded.biorthogonal) == (taps.tobytes(), "ψ", False)


def test_names_and_facts_survive(tmp_path):
    path = tmp_path / "w.json"
    xwave.save_wavelet(path, "bior2.2")
    assert vars(xwave.load_wavelet(path)) == vars(xwave.Wavelet("bior2.2"))
    xwave.save_wavelet(path, xwave.Wavelet("db2", pywt.Wavelet("haar")))  # the taps count, not the name
    assert xwave.load_wavelet(path).dec_len == 2
    xwave.save_wavelet(path, pywt.Wavelet("sym20"))
    assert (xwave.load_wavelet(path).rec_lo, xwave.load_wavelet(path).orthogonal) == (
        pywt.Wavelet("sym20").rec_lo,
        True,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
def test_other_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "w.json").write_bytes(SAMPLE.read_text().replace("\n", "\r\n").encode(encoding))
    assert vars(xwave.load_wavelet(tmp_path / "w.json")) == vars(xwave.load_wavelet(SAMPLE))


def edited(**changes):
    return json.dumps(json.loads(SAMPLE.read_text()) | changes).encode()


DAMAGED = {
    "truncated": SAMPLE.read_bytes()[:200],
    "truncated or not valid": b"",
    "not valid JSON": b"[" * 100_000,
    "not Unicode": SAMPLE.read_bytes().replace(b"taps", b"\xe9"),
    "not a wavelet file": b"[1, 2]",
    "twice": b'{"format": 1, "format": 1}',
    "newer": edited(format=3),
    "not finite": edited(dec_lo=[1, float("nan"), 1, 1]),
    "a tap that is not finite": edited(dec_lo=[1, 10**400, 1, 1]),
    "list of numbers": edited(rec_hi=[1, "2", True, None]),
    "one length": edited(rec_hi=[1, 2]),
    "must be text": edited(name=4),
    "limit of 16384": edited(dec_lo=[0] * 20_000),
    "too large": b" " * (2**24 + 1),
}


@pytest.mark.parametrize("words", DAMAGED)
def test_damaged_files(tmp_path, words):
    (tmp_path / "w.json").write_bytes(DAMAGED[words])
    with pytest.raises(ValueError, match=rf"w\.json.*{words}"):
        xwave.load_wavelet(tmp_path / "w.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "w.json").write_text("old")
    with pytest.raises(ValueError, match="not finite"):
        xwave.save_wavelet(path, xwave.FilterBank.orthogonal([np.inf, 1]))
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*w\.json"):
        xwave.save_wavelet(path, "db2")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_complex_taps_are_format_2_and_real_ones_stay_format_1(tmp_path):
    bank, path = xwave.design.complex_daubechies(3), tmp_path / "w.json"
    np.testing.assert_allclose(xwave.load_wavelet(SAMPLE.with_name("format-2.json")), bank, atol=1e-15)
    xwave.save_wavelet(path, bank)
    assert np.array(xwave.load_wavelet(path)).tobytes() == np.array(bank).tobytes()
    document = json.loads(path.read_text())
    for damage in ({"rec_lo": [1.0] * 6}, {"rec_lo": {"real": [1.0] * 6}}, {"dec_hi": {"real": [1.0], "imag": [1.0]}}):
        path.write_text(json.dumps(document | damage))
        with pytest.raises(ValueError, match=r"w\.json"):
            xwave.load_wavelet(path)
    xwave.save_wavelet(path, "db2")
    assert (document["format"], json.loads(path.read_text())["format"]) == (2, 1)
