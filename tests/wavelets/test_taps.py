"""Taps as people have them."""

import numpy as np
import pytest
import pywt

import xwave
from xwave._cli.formats.exports import as_csv

DB2 = ["0.48296", "0.83652", "0.22414", "-0.12941"]


@pytest.fixture
def load(tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "w.csv").write_bytes(text.encode(encoding))
        return xwave.load_wavelet(tmp_path / "w.csv")

    return call


@pytest.mark.parametrize("name", ["db4", "bior3.5", "haar", "dmey", '=A1 "q",\n#é', "4"])
def test_our_export_comes_back(load, name):
    wavelet = xwave.Wavelet(name) if name[0] in "dbh" else xwave.Wavelet(name, xwave.design.cdf(4, 4))
    assert load(as_csv(wavelet)) == wavelet


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("\n".join(DB2), "utf-8"),
        ("\r\n".join(DB2).replace(".", ","), "utf-16"),
        ("Daubechies 4\n\n" + "\r".join(DB2).replace("-", "−"), "utf-8-sig"),
        ("Größen\nk;h\n" + "".join(f"{k};{tap.replace('.', ',')};\n" for k, tap in enumerate(DB2, 1)), "cp1252"),
        ("".join(f'{k},"{tap.replace(".", ",")}"\n' for k, tap in enumerate(DB2)), "utf-8"),
        ("% a comment, with 2 numbers, 3\n" + "".join(f"  {k}\t{tap}\n" for k, tap in enumerate(DB2)), "utf-16-le"),
        ("".join(f"h{k} {tap}\n" for k, tap in enumerate(DB2)), "utf-8"),
        (f"h = [{', '.join(DB2)}];", "utf-8"),
        (f"Lo_D =\n\n   {'   '.join(DB2[::-1])}\n", "utf-8"),
        (f"{'  '.join(DB2[:3])}\n{DB2[3]}", "utf-8"),
        ("# rec_lo rec_hi\n0.48296 -0.12941\n0.83652 -0.22414\n0.22414 0.83652\n-0.12941 -0.48296\n", "utf-8"),
        ("rec_lo,note,k\n" + "".join(f"{tap},fine,{k}\n" for k, tap in enumerate(DB2)), "utf-8"),
        ("h = [" + "\n".join(DB2) + "]", "utf-8"),
        (f"{DB2[0]} % the first\n" + "\n".join(DB2[1:]), "utf-8"),
        ("Decomposition low-pass\n" + "\n".join(DB2[::-1]), "utf-8"),
        ("Lo_D(n)\n" + "\n".join(DB2[::-1]), "utf-8"),
        ("0\n" + "\n".join(DB2), "utf-8"),
        (",0\n" + "".join(f"{k},{tap}\n" for k, tap in enumerate(DB2)), "utf-8"),
        ("Lo_R =\n\n  Columns 1 through 2\n\n  {}  {}\n\n  Columns 3 through 4\n\n  {}  {}\n".format(*DB2), "utf-8"),
        ("0.341506\n0.591506\n0.158494\n-9.1506D-02\nSource: a book", "utf-8"),
    ],
)
def test_one_filter(load, text, encoding):
    wavelet = load(text, encoding)
    np.testing.assert_allclose(wavelet.filter_bank, pywt.Wavelet("db2").filter_bank, atol=1e-5)
    assert wavelet.orthogonal


def test_two_filters_and_four(load):
    expected = pywt.Wavelet("bior2.2").filter_bank
    np.testing.assert_allclose(load("rec_lo,dec_lo\n1/2,-1/8\n1,1/4\n1/2,3/4\n,1/4\n,-1/8").filter_bank, expected)
    with pytest.warns(UserWarning, match="as dec_lo and then rec_lo"):
        np.testing.assert_allclose(load("-1 2 6 2 -1\n1 2 1").filter_bank, expected)
    for rows in (expected, np.transpose(expected).tolist()):
        assert load("\n".join(";".join(map(repr, row)) for row in rows)).filter_bank == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no numbers"),
        ("0.25\n0.5\n0.25", "not orthonormal.*add their partner"),
        ("\n".join(DB2[:3]), "not orthonormal"),
        ("0.48296\n0.83652\n0.22x14\n-0.12941", "line 3"),
        ("0.7071,0.7071\n0.7071,-0.7071", "add a header"),
        ("dec_lo,rec_lo\n0.25,0.25\n0.5,0.5\n0.25,0.25", "do not reconstruct"),
        ("0.7071\n-0.7071", "low-pass"),
        ("O.00189\n" + "\n".join(DB2), "line 1"),
        ("k,rec_lo\n0,0.7071\n1,#N/A", "line 3: '#N/A' under 'rec_lo' is not a number"),
    ],
)
def test_what_is_unclear_says_what_to_add(load, text, words):
    with pytest.raises(ValueError, match=rf"w\.csv.*{words}"):
        load(text)


def test_json_under_any_name(tmp_path):
    xwave.save_wavelet(tmp_path / "w.txt", "db3")
    assert xwave.load_wavelet(tmp_path / "w.txt") == xwave.Wavelet("db3")


def test_a_small_tap_that_is_missing_gets_a_warning(load):
    with pytest.warns(UserWarning, match="is one missing"):
        load("\n".join(map(repr, pywt.Wavelet("sym8").rec_lo[:-1])))


@pytest.mark.parametrize("zeros", [0, 400, 5000])
def test_fractions_of_any_length(tmp_path, zeros):
    (path := tmp_path / "w.txt").write_text(f"1{'0' * zeros}/2{'0' * zeros}\n1/2\n")
    assert xwave.load_wavelet(path).rec_lo == pytest.approx([0.5**0.5] * 2)
    path.write_text(f"1/2\n1/{'9' * (zeros + 1)}\n")
    with pytest.raises(ValueError, match="cannot read taps"):
        xwave.load_wavelet(path)
