"""What the real compiler and the real CuPy say about the engine, without a GPU."""

import inspect
import re

import cupy
import cupyx
import numpy as np
import pytest
from cupy_backends.cuda.libs import nvrtc

from xwave._engines.cuda.device import THREADS, options, source


@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90"])
@pytest.mark.parametrize("real", ["float32", "float64"])
def test_kernels_compile_without_spills(architecture, real):
    program = nvrtc.createProgram(source(), "kernels.cu", [], [])
    added_by_cupy = ["-ftz=true", "--device-as-default-execution-space", f"-arch={architecture}"]
    try:
        nvrtc.compileProgram(program, [*options(np.dtype(real)), *added_by_cupy, "--ptxas-options=-v"])
    finally:
        print(log := nvrtc.getProgramLog(program))
    assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
    assert "warning" not in log
    assert set(re.findall(r"entry function '(\w+)'", log)) == {"analyze", "synthesize", "analyze_2d", "synthesize_2d"}
    assert re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log) == ["0"] * 12
    assert max(map(int, re.findall(r"Used (\d+) registers", log))) * THREADS <= 65536


def test_cupy_takes_the_arguments_that_we_pass():
    inspect.signature(cupy.asarray).bind(None, blocking=True)
    inspect.signature(cupy.ascontiguousarray).bind(None, np.float32)
    assert all(map(callable, (cupy.cuda.Memory, cupy.cuda.MemoryPointer, cupy.cuda.using_allocator)))
    assert hasattr(cupy.ndarray, "mT")
    assert cupy.RawModule(code=source(), options=options(np.dtype("f"))).options == options(np.dtype("f"))
    with cupyx.errstate(linalg="raise"):
        assert cupyx.geterr()["linalg"] == "raise"
