import csv
import json
import shlex
import shutil
import subprocess
import time
import wave
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile

import xwave
from xwave import _cli


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command):
    try:
        return _cli.main(shlex.split(command) if isinstance(command, str) else command)
    except SystemExit as stop:
        return stop.code


def test_examples_in_the_help_run(rng):
    scipy.io.wavfile.write("noisy.wav", 8000, rng.random(500, np.float32))
    np.save("images.npy", rng.random((2, 20, 20)))
    for name in ("design", "info", "denoise"):
        for line in _cli._COMMANDS[name].EXAMPLES.splitlines():
            assert run(line.removeprefix("  xwave")) == 0
    assert Path("w.png").read_bytes().startswith(b"\x89PNG")
    np.testing.assert_array_equal(xwave.load_wavelet("w.json").filter_bank, xwave.design.orthogonal(16, 4, 0.6))


def test_design_prints_the_taps_beside_daubechies(capsys):
    assert run("design --taps 8 --moments 1") == 0
    output = capsys.readouterr().out
    assert all(repr(tap) in output for tap in xwave.design.orthogonal(8, 1).rec_lo.tolist())
    assert "db4" in output
    assert "stopband energy 0.0124762 0.0207681" in " ".join(output.split())


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ("daubechies --taps 6", "db3"),
        ("symlet --taps 8", "sym4"),
        ("coiflet --taps 6", "coif1"),
        ("spline --moments 2 --dual-moments 4", "bior2.4"),
    ],
)
def test_design_reaches_the_families(options, name):
    assert run(f"design --family {options} -o w.json") == 0
    np.testing.assert_allclose(xwave.load_wavelet("w.json").filter_bank, xwave.Wavelet(name).filter_bank, atol=1e-15)


def test_info_as_json(capsys):
    assert run("info DB2 --json") == 0
    assert json.loads(capsys.readouterr().out) == {"name": "db2"} | xwave.properties.report("db2")


NAME = '=SUM(A1)*/ "q",\n#error ??/ \\ é\x1b[2J'


def test_csv_has_full_precision_and_a_name_that_stays_text(capsys):
    assert run(["design", "--taps=8", "--moments=2", f"--name={NAME}", "-o", "w.csv"]) == 0
    with open("w.csv", newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["name"] for row in rows} == {"'" + NAME}
    assert [float(row["dec_hi"]) for row in rows] == xwave.design.orthogonal(8, 2).dec_hi.tolist()
    assert "\x1b" not in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_header_compiles_to_the_same_taps_and_name():
    assert run(["design", "--taps=8", "--moments=2", f"--name={NAME}", "-o", "w.h"]) == 0
    prefix = "xwave_sum_a1_q_error_2j"
    body = f'printf("%a|%s", {prefix}_rec_lo[{prefix.upper()}_TAPS - 1], {prefix.upper()}_NAME);'
    Path("main.c").write_text(f'#include <stdio.h>\n#include "w.h"\nint main(void) {{ {body} }}\n')
    subprocess.run(["cc", "-std=c99", "-Werror", "-pedantic", "main.c"], check=True)
    tap, name = subprocess.check_output(["./a.out"]).decode().split("|")
    assert (float.fromhex(tap), name) == (xwave.design.orthogonal(8, 2).rec_lo[-1], NAME)


def loud_square_wave(rng, channels):
    clean = np.sign(np.sin(np.arange(4001)[:, None] / (60 + 9 * np.arange(channels)) + 0.1))
    return clean, np.clip(clean + rng.normal(0, 0.1, clean.shape), -1, 1)


@pytest.mark.parametrize(("width", "channels"), [(1, 1), (2, 2), (3, 3), (4, 2)])
def test_denoise_keeps_the_pcm_format_and_clips(rng, width, channels):
    full = 2 ** (8 * width - 1)
    levels = np.clip(np.rint(loud_square_wave(rng, channels)[1] * full), -full, full - 1)
    with wave.open("in.wav", "wb") as file:
        file.setparams((channels, width, 22050, 0, "NONE", ""))
        stored = (int(v) + 128 * (width == 1) for v in levels.ravel())
        file.writeframes(b"".join(v.to_bytes(width, "little", signed=width > 1) for v in stored))
    assert run("denoise in.wav out.wav --method visu --sigma 0.1") == 0
    with wave.open("out.wav") as file:
        assert file.getparams()[:4] == (channels, width, 22050, 4001)
    expected = xwave.denoise(levels, method="visu", sigma=0.1 * full, axes=0)
    assert expected.max() > full  # the case does overshoot
    written = scipy.io.wavfile.read("out.wav")[1].reshape(levels.shape).astype(float)
    written = written - 128 if width == 1 else written / 256 if width == 3 else written
    np.testing.assert_allclose(written, np.clip(expected, -full, full - 1), rtol=0, atol=0.501)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_denoise_float_wav(rng, dtype):
    noisy = loud_square_wave(rng, 2)[1].astype(dtype)
    scipy.io.wavfile.write("in.wav", 48000, noisy)
    assert run("denoise in.wav out.wav") == run("denoise in.wav out.npy") == 0
    rate, written = scipy.io.wavfile.read("out.wav")
    assert (rate, written.dtype) == (48000, noisy.dtype)
    for result in (written, np.load("out.npy")):
        np.testing.assert_allclose(result, xwave.denoise(noisy.astype(float), axes=0), atol=1e-6)


@pytest.mark.parametrize("dtype", ["u1", ">i2", "i8"])
def test_denoise_npy_keeps_the_dtype_and_clips(rng, dtype):
    limits = np.iinfo(dtype)
    x = np.where(loud_square_wave(rng, 1)[0][:, 0] > 0, limits.max, limits.min).astype(dtype)
    np.save("in.npy", x)
    assert run(f"denoise in.npy out.npy --method visu --sigma {limits.max / 20}") == 0
    y = np.load("out.npy")
    assert y.dtype == x.dtype
    np.testing.assert_array_equal(y > limits.max / 2 + limits.min / 2, x == limits.max)


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(_cli.progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(_cli.commands.denoise, "denoise_stream", lambda *_, **__: time.sleep(0.3) or [])
    scipy.io.wavfile.write("in.wav", 8000, np.zeros((100, 2), np.int16))
    assert run("denoise in.wav out.wav") == 0
    assert "denoising channel 2 of 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("", "COMMAND"),
        ("design --taps x", "invalid int"),
        ("design --taps 8", "needs --moments"),
        ("design --taps 7 --moments 1 -o old.json", "even"),
        ("design --taps 64 --moments 2 --stopband 0.95", "below rounding"),
        ("design --family meyer --taps 8 --peak 0.1", "does not take --peak"),
        ("design --taps 8 --moments 2 -o new.json --plot nowhere/w.png", "folder does not exist"),
        ("design --taps 8 --moments 2 -o w.txt", "must end in .json"),
        ("info dbb4", "nearest names are db4"),
        ("info db1000", "limit of 512"),
        ("info absent.json", "No such file"),
        ("info absent.csv", "absent.csv: No such file"),
        ("info old.json -o ./old.json", "is an input"),
        ("denoise x.npy x.npy", "is an input"),
        ("denoise x.npy link.npy", "is an input"),
        ("denoise x.npy y.wav", "must end in .npy"),
        ("denoise x.npy y.npy --axes 3", "out of bounds"),
        ("denoise pickled.npy y.npy", "never loads"),
        ("denoise cut.npy y.npy", "not a whole .npy"),
        ("demo nan.npy", "NaN"),
        ("denoise cut.wav y.wav", "truncated"),
        ("denoise text.wav y.wav", "not a RIFF"),
        ("demo old.json", ".npy or a .wav"),
    ],
)
def test_a_mistake_is_one_line_and_changes_no_file(command, words, capsys):
    xwave.save_wavelet("old.json", "db2")
    np.save("x.npy", np.ones(64))
    np.save("nan.npy", [np.nan, 1])
    np.save("pickled.npy", np.array([{}]))
    Path("link.npy").symlink_to("x.npy")
    Path("cut.npy").write_bytes(Path("x.npy").read_bytes()[:-9])
    scipy.io.wavfile.write("cut.wav", 8000, np.zeros(100, np.int16))
    Path("cut.wav").write_bytes(Path("cut.wav").read_bytes()[:30])
    Path("text.wav").write_text("hello")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(command) in (1, 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_file_is_written_where_the_report_has_a_limit(capsys):
    assert run("info db300 -o w.json") == 0
    assert "no figures of merit" in capsys.readouterr().err
    assert xwave.load_wavelet("w.json").dec_len == 600


def test_a_lone_filter_gets_its_partner():
    Path("hat.txt").write_text("1 2 1")
    assert run("design --family dual --lowpass hat.txt --taps 5 -o w.csv") == 0
    np.testing.assert_allclose(
        xwave.load_wavelet("w.csv").filter_bank, xwave.Wavelet("bior2.2").filter_bank, atol=1e-15
    )


def test_the_help_explains_families_and_methods(capsys):
    assert run("design --help") == run("denoise --help") == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "cdf --moments --dual-moments" in text
    assert "sure for sparse signals" in text


def test_a_complex_design_is_printed_drawn_and_saved(capsys):
    assert run("design --taps 10 --moments 3 --stopband 0.6 --phase linear -o w.json --plot w.png") == 0
    bank = xwave.design.orthogonal(10, 3, 0.6, phase="linear")
    np.testing.assert_array_equal(xwave.load_wavelet("w.json"), bank)
    np.testing.assert_array_equal(np.loadtxt(capsys.readouterr().out.splitlines()[1:11]) @ [0, 1, 1j], bank.rec_lo)
    assert run("info w.json --json") == 0
    assert json.loads(capsys.readouterr().out)["vanishing_moments"] == 3
    assert run("info w.json -o w.csv --plot other.png") == 1
    assert "real taps only" in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["w.json", "w.png"]
