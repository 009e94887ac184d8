"""A file that does not fit leaves the old one as it was, however few bytes are missing."""

import errno
import os
import resource
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import soundfile
import tifffile

from xwave._cli import main

WRITERS = {
    ".wav": lambda path, x: soundfile.write(path, x.ravel(), 8000),
    ".flac": lambda path, x: soundfile.write(path, x.ravel(), 8000),
    ".png": lambda path, x: iio.imwrite(path, np.uint8(255 * x)),
    ".tif": tifffile.imwrite,
    ".npy": np.save,
}


@pytest.mark.parametrize("missing", [1, 3000])
@pytest.mark.parametrize("ending", WRITERS)
def test_the_old_file_stays(ending, missing, tmp_path, rng, capsys):
    source, target = (str(tmp_path / f"{name}{ending}") for name in ("in", "out"))
    WRITERS[ending](source, rng.random((201, 203)))
    assert main(["denoise", source, target, "--sigma", "0.01"]) == 0
    size, limits = os.path.getsize(target), resource.getrlimit(resource.RLIMIT_FSIZE)
    Path(target).write_bytes(b"old")
    capsys.readouterr()
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - missing, limits[1]))
    try:
        status = main(["denoise", source, target, "--sigma", "0.01"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, Path(target).read_bytes(), len(os.listdir(tmp_path))) == (1, b"old", 2)
    (line,) = capsys.readouterr().err.splitlines()
    assert target in line


def test_the_cause_is_named(tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert main(["info", "db2", "--output", str(tmp_path / "w.json")]) == 1
    assert "w.json: No space left on device: the disk is full" in capsys.readouterr().err
