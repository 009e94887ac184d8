"""What NVIDIA's compilers and the real CuPy say about the engine, without a GPU."""

import inspect
import re
import subprocess
from importlib import metadata

import cupy
import cupyx
import numpy as np
import pytest
from cupy_backends.cuda.libs import nvrtc

import xwave
from benchmarks import gpu_kernels
from xwave import _bridges
from xwave._engines.cuda import compiler
from xwave._engines.cuda.buffers import Layout
from xwave._engines.cuda.jobs import program_for
from xwave._operations import specs_of
from xwave._operations.wiener import HaarWiener, TreeShrink


def programs_of(script):
    """Return those that a GPU would run for what a script does on the CPU."""
    found, prepare = [], _bridges.prepare

    def noted(op, inputs):
        found.append(program_for(op, tuple(Layout.contiguous(*x) for x in specs_of(inputs))))
        return prepare(op, inputs)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bridges, "prepare", noted)
        patch.setattr(_bridges, "call_signature", lambda *_: None)
        script()
    return list(filter(None, found))


def each_kernel(dtype):
    def script():
        for shape, wavelet, mode, axes in [
            ((40, 64), "db4", "symmetric", [1]),
            ((9000, 3), "db10", "smooth", [0]),
            ((64, 300), "bior4.4", "symmetric", [0, 1]),
            ((16, 16, 16), "db2", "periodization", [0, 1, 2]),
            ((16, 16), "haar", "zero", [0, 1]),
        ]:
            xwave.waverecn(
                xwave.wavedecn(np.ones(shape, dtype), wavelet, mode, 2, axes, dtype=dtype),
                wavelet,
                mode,
                axes,
                dtype=dtype,
            )
        x, operator = np.ones((16, 16), dtype), xwave.Transform((16, 16), "db2", level=1)
        operator.adjoint(operator.forward(x)), xwave.swt(x, "db2", 1), xwave.lwt(x, "cdf9/7", 1)
        xwave.threshold(x, 1), xwave.denoise(np.ones(9000, dtype))
        real = np.promote_types(dtype, "f")
        TreeShrink(3)(*np.ones((8, 3, 9, 9), real)), HaarWiener((-3, -2, -1), (1, 2, 2))(*np.ones((2, 9, 9, 9), real))

    return {launch.kernel for program in programs_of(script) for launch in program.launches}


@pytest.mark.parametrize(("architecture", "dtype"), [("sm_75", "e"), ("sm_80", "d"), ("sm_90", "f")])
def test_kernels_compile_without_spills(architecture, dtype):
    for kernel in each_kernel(dtype):
        binary, log = compiler.compiled(kernel.source(), architecture, "--ptxas-options=-v")
        assert binary.startswith(b"\x7fELF")
        assert "warning" not in log
        assert re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log) == ["0"] * 3, kernel


def test_ptxas_takes_the_ptx_for_an_unknown_gpu_and_cupy_the_source(tmp_path):
    (ptxas,) = (file.locate() for file in metadata.files("nvidia-cuda-nvcc") if file.name == "ptxas")
    for kernel in {kernel.files: kernel for kernel in sorted(each_kernel("f"))}.values():
        (tmp_path / "k.ptx").write_bytes(compiler.compiled(kernel.source(), compiler.target(None))[0].rstrip(b"\0"))
        subprocess.run([ptxas, "-arch=sm_120", "k.ptx"], cwd=tmp_path, check=True)
        program = nvrtc.createProgram(kernel.source(), "kernels.cu", [], [])
        nvrtc.compileProgram(program, ["--std=c++17", "-ftz=true", "--device-as-default-execution-space"])
        assert kernel.name.encode() in nvrtc.getPTX(program)


def test_targets():
    assert [compiler.target(n, 13) for n in (80, 89, 999)] == ["sm_80", "sm_89", "compute_121"]
    with pytest.raises(compiler.Unavailable, match="nvidia-cuda-nvrtc-cu12"):
        compiler.target(70)


@pytest.mark.parametrize("case", gpu_kernels.CASES, ids=str)
def test_instructions_of_whole_launches(case):
    for _, instructions, stored in gpu_kernels.counts(case):
        assert instructions <= 90
        assert 0.97 < stored < 1.4  # the count follows the threads that do the work


def test_xlas_compiler_for_gpus_leaves_the_work_to_our_kernels():
    rows, planes, denoise, gradient = gpu_kernels.compiled_by_xla().values()
    assert [(x["ours"], x["others"]) for x in (rows, planes, denoise, gradient)] == [(1, 0)] * 3 + [(4, 1)]
    assert rows["written"] <= 1.2
    assert planes["written"] <= 1.6


def test_no_launch_asks_for_more_shared_memory_than_every_gpu_has(rng):
    def script():
        for _ in range(200):
            x = np.zeros((int(2 ** rng.uniform(3, 15)), rng.integers(1, 5)), rng.choice(["f", "d"]))
            wavelet, mode = f"db{rng.integers(1, 21)}", str(rng.choice(["symmetric", "periodization"]))
            operator = xwave.Transform(x.shape, wavelet, mode, int(rng.integers(1, 9)), [0])
            operator.inverse(c := operator.forward(x)), operator.adjoint(c)

    assert (
        24 * 1024 < max(each.shared_bytes for program in programs_of(script) for each in program.launches) <= 48 * 1024
    )


def test_cupy_takes_the_arguments_that_we_pass():
    inspect.signature(cupy.asarray).bind(None, blocking=True)
    assert all(map(callable, (cupy.cuda.Memory, cupy.cuda.MemoryPointer, cupy.cuda.using_allocator)))
    assert hasattr(cupy.ndarray, "mT")
    with cupyx.errstate(linalg="raise"):
        assert cupyx.geterr()["linalg"] == "raise"
