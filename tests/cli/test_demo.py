import numpy as np
import scipy.io.wavfile

from xwave._cli import main


def errors(output):
    rows = [line.split() for line in output.splitlines() if " ms " in line]
    return {row[0]: float(row[-1]) for row in rows}


def test_demo_runs_each_installed_backend(capsys):
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    measured = errors(output)
    assert "in copies" in output
    assert all(float(line.split()[-2]) > 0 for line in output.splitlines() if " ms " in line)
    assert {"numpy", "jax"} <= set(measured)
    assert all(0 < error < 1e-5 for error in measured.values())


def test_demo_reads_the_users_files(tmp_path, capsys, rng):
    np.save(tmp_path / "x.npy", rng.random((3, 101)))
    scipy.io.wavfile.write(tmp_path / "x.WAV", 8000, rng.integers(-9999, 9999, (101, 3), np.int16))
    for name in ("x.npy", "x.WAV"):
        assert main(["demo", str(tmp_path / name)]) == 0
        output = capsys.readouterr().out
        assert "(3, 101)" in output
        assert errors(output)["numpy"] < 1e-14
