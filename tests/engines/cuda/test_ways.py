"""The first use, and what happens if the kernels cannot serve."""

import sys
import warnings

import cupy
import numpy as np
import pytest
import pywt

import xwave
from xwave._cli import main, trials
from xwave._engines.cuda import compiler, programs
from xwave._engines.cuda.ways import Way

from ...backends import ON_GPUS, assert_same
from .mock import driver, gpu
from .ways import afresh, each_way, launched

X = np.cos(np.arange(60.0) ** 2).reshape(3, 20)
through_the_driver = pytest.mark.parametrize("way", ["torch-cuda", "jax-cuda"])


@pytest.fixture
def backend(way, tmp_path, monkeypatch):
    monkeypatch.setenv("XWAVE_CACHE_DIR", str(tmp_path))
    with ON_GPUS[way]() as active, afresh():
        yield active


def transform(backend, wavelet="db2"):
    assert_same(backend.call(lambda x: xwave.dwt(x, wavelet), X), pywt.dwt(X, wavelet))


def assert_falls_back(backend, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert launched(lambda: transform(backend)) == launched(lambda: transform(backend, "db3")) == []
    assert [words in str(warning.message) for warning in caught] == [True]


@each_way
@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda code: code + "\n#error this test breaks the kernels on purpose", "unusable"),
        (lambda code: code.replace("sum + a * b", "sum - a * b"), "disagree"),
    ],
    ids=["no code", "wrong code"],
)
def test_broken_kernels_warn_once_and_fall_back(backend, edit, words, monkeypatch):
    source = programs.Kernel.source
    monkeypatch.setattr(programs.Kernel, "source", lambda kernel: edit(source(kernel)))
    assert_falls_back(backend, words)


@through_the_driver
def test_without_the_bindings(backend, monkeypatch):
    for name in ("driver", "nvrtc"):
        monkeypatch.setitem(sys.modules, f"cuda.bindings.{name}", None)
    assert_falls_back(backend, "install cuda-bindings")


@through_the_driver
def test_without_nvrtc(backend, monkeypatch):
    def missing():
        raise RuntimeError('Failure finding "libnvrtc.so"')

    monkeypatch.setattr(compiler.bindings("nvrtc"), "nvrtcVersion", missing)
    assert_falls_back(backend, "install nvidia-cuda-nvrtc==13.*")


@pytest.mark.parametrize("way", ["torch-cuda", "jax-cuda"])
def test_a_driver_that_is_older_than_nvrtc(backend, monkeypatch):
    monkeypatch.setattr(gpu, "driver_version", 12080)
    assert_falls_back(backend, "nvidia-cuda-nvrtc-cu12")


@each_way
@pytest.mark.filterwarnings("error")
def test_a_full_gpu_is_a_memory_error_and_the_next_call_tries_again(backend, monkeypatch):
    def full(*_):
        raise cupy.cuda.runtime.CUDARuntimeError(2)

    with monkeypatch.context() as patch:
        patch.setattr(Way, "loaded", full)
        with pytest.raises(MemoryError, match="no room"):
            transform(backend)
    assert launched(lambda: transform(backend)) == ["analyze_rows"]


@through_the_driver
def test_kernels_are_kept_on_disk_and_a_damaged_file_is_replaced(backend, tmp_path, monkeypatch):
    made, compiled = [], compiler.compiled
    monkeypatch.setattr(compiler, "compiled", lambda *given: made.append(given) or compiled(*given))
    transform(backend)
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(files) == len(made) > 0
    for damaged in (0, 1):
        for path in list(files)[:damaged]:
            path.write_bytes(files[path][:-50])
        with afresh():
            transform(backend)
        assert len(made) == len(files) + damaged
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}


@through_the_driver
@pytest.mark.filterwarnings("error")
def test_a_cache_that_cannot_be_written_only_costs_time(backend, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XWAVE_CACHE_DIR", str(tmp_path / "file" / "kernels"))
    assert launched(lambda: transform(backend)) == ["analyze_rows"]


@through_the_driver
@pytest.mark.filterwarnings("error")
def test_the_driver_gets_nvrtcs_machine_code_whole(backend, monkeypatch):
    def really(source, architecture):
        code, log = gpu.nvrtc(source, architecture)
        driver.sources[code] = source
        return code, log

    monkeypatch.setattr(compiler, "compiled", really)
    assert launched(lambda: transform(backend, "db5")) == ["analyze_rows"]
    assert any(code.startswith(b"\x7fELF") for code in driver.sources)


@pytest.mark.parametrize("way", ["cupy", "torch-cuda"])
def test_the_check_waits_until_a_graph_is_captured(backend, monkeypatch):
    x = backend.convert(X.astype("f"))
    monkeypatch.setattr(gpu, "events", [])
    with monkeypatch.context() as patch:
        patch.setattr(gpu, "capturing", True)
        xwave.dwt(x, "db2")
    assert [event for event in gpu.events if event != "malloc"] == ["xwave_analyze_rows"]
    xwave.dwt(x, "db2")
    assert "xwave_synthesize_planes" in gpu.events


def test_the_demo_tries_each_kind_of_kernel(capsys, monkeypatch):
    small = {name: (tuple(min(n, 16) for n in shape), *rest) for name, (shape, *rest) in trials.CASES.items()}
    monkeypatch.setattr(trials, "CASES", small)
    monkeypatch.setattr(trials, "_REPEATS", 1)
    monkeypatch.setattr("xwave._cli.commands.demo._chirps", lambda: X.astype("f"))
    with ON_GPUS["torch-cuda"](), ON_GPUS["jax-cuda"]():
        assert main(["demo"]) == 0
    summary, cases = capsys.readouterr().out.split("cupy on mock")
    engines = dict(line.split()[:2] for line in summary.splitlines() if " ms " in line)
    assert engines == {"numpy": "cpu", "jax": "cuda", "torch": "cuda", "cupy": "cuda"}
    errors = {line[:24].strip(): float(line.split()[-1]) for line in cases.splitlines() if " ms " in line}
    assert errors.keys() == small.keys(), cases
    assert all(error < (2e-3 if "float16" in name else 1e-5) for name, error in errors.items())
    assert "cuda-bindings" in cases
