"""What differs between operating systems. `nox -s platforms` runs this on others too."""

import os
import stat
import subprocess
import sys

import numpy as np
import pytest

import xwave

from .backends import assert_same

X = np.arange(240).reshape(15, 16) ** 2 % 101


@pytest.mark.parametrize("code", np.typecodes["AllFloat"].replace("e", "") + "iIlLqQ")
def test_each_of_the_types_of_c(code):
    """Two of them may be one dtype under two numbers, and which two depends on the platform."""
    x = X.astype(code)
    plain = x.astype(f"{x.dtype.kind}{min(x.itemsize, 16 if x.dtype.kind == 'c' else 8)}")
    for call in (
        lambda x: xwave.wavedec2(x, "db2"),
        lambda x: xwave.threshold(x, 9),
        lambda x: xwave.quincunx(x),
        lambda x: xwave.multirate.upfirdn(x[0], x, 2),
        lambda x: xwave.lwt(x, integer=x.dtype.kind in "iu"),
    ):
        assert_same(call(x), call(plain))


@pytest.mark.parametrize("code", "ilq")
def test_integer_coefficients_of_each_type(code):
    low, high = xwave.lwt(X[0], level=1, integer=True)
    np.testing.assert_array_equal(xwave.ilwt([low.astype(code), {"d": high["d"].astype(code)}], integer=True), X[0])


@pytest.mark.parametrize("obstacle", ["open", "read-only"])
def test_a_file_that_is_in_use_is_replaced_or_kept_whole(obstacle, tmp_path):
    xwave.save_wavelet(path := tmp_path / "wäve ψ.json", "db2")
    if obstacle == "read-only":
        path.chmod(stat.S_IREAD)
    with open(path if obstacle == "open" else os.devnull, "rb"):
        try:
            xwave.save_wavelet(path, held := "db3")
        except PermissionError as error:
            held, refusal = "db2", str(error)
            assert os.name == "nt"
            assert "another program" in refusal
    assert xwave.load_wavelet(path).name == held
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("arguments", [["design", "--help"], ["design", "--taps=4", "--moments=1", "--name=ψ"]])
def test_a_console_of_few_characters(arguments):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "xwave", *arguments], env=environment, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_reader_that_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "xwave", "info", "db2"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""
