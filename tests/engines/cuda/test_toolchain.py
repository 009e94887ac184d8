"""What the real compiler and the real CuPy say about the engine, without a GPU."""

import inspect
import math
import re
import subprocess
from importlib import metadata

import cupy
import cupyx
import numpy as np
import pytest
from cupy_backends.cuda.libs import nvrtc

from xwave._engines.cuda import levels, rows, shrinkage

SINGLE = np.dtype("f")


def compiled(module, real, architecture, *options):
    program = nvrtc.createProgram(module.source(), "kernels.cu", [], [])
    added_by_cupy = ["-ftz=true", "--device-as-default-execution-space", f"-arch={architecture}"]
    try:
        nvrtc.compileProgram(program, [*module.options(real), *added_by_cupy, *options, "--ptxas-options=-v"])
    finally:
        print(log := nvrtc.getProgramLog(program))
    return nvrtc.getCUBIN(program) + b"\0", log  # CuPy drops the last byte


@pytest.mark.parametrize(("architecture", "taps", "width"), [("sm_75", 2, 3), ("sm_80", 8, 1), ("sm_90", 20, 4)])
@pytest.mark.parametrize("real", [SINGLE, np.dtype("d")], ids=str)
def test_kernels_compile_without_spills(architecture, taps, width, real):
    for module, threads, count in [
        (levels.GENERIC, levels.GENERIC_THREADS, 2),
        (shrinkage.MEDIAN, shrinkage.MEDIAN_THREADS, 2),
        (rows.module(taps, width), rows.THREADS, 4),
        (levels.module(real, taps), levels.TILE_THREADS, 2),
        (levels.module(real, taps, taps, width), levels.TILE_THREADS, 2),
    ]:
        binary, log = compiled(module, real, architecture)
        assert binary.startswith(b"\x7fELF")
        assert "warning" not in log
        assert re.findall(r"(\d+) bytes (?:stack frame|spill stores|spill loads)", log) == ["0"] * 3 * count
        assert max(map(int, re.findall(r"Used (\d+) registers", log))) * threads <= 65536


def instructions(module, name, folder):
    """Return a kernel's instructions for sm_80 outside its innermost loops, and those of each such loop."""
    (folder / "k.cubin").write_bytes(compiled(module, SINGLE, "sm_80", "-DONLY_INTERIOR")[0])
    (tool,) = (file.locate() for file in metadata.files("nvidia-cuda-nvdisasm") if file.name == "nvdisasm")
    listing = subprocess.run([tool, "-c", folder / "k.cubin"], capture_output=True, text=True, check=True).stdout
    body = re.search(rf"(?s)\n\.text\.{name}:\n(.*?)(?:\n\$__internal|\n//-|\Z)", listing)[1]  # less 64-bit division
    code, labels, loops = [], {}, []
    for label, instruction in re.findall(r"(?m)^(\.L_\w+):|^\s+/\*\w+\*/\s+(.*?) ?;", body):
        if label:
            labels[label] = len(code)
        elif not instruction.startswith("NOP"):
            code.append(instruction)
            target = re.search(r"BRA .*\((\.L_\w+)\)", instruction)
            if target and labels.get(target[1], len(code)) < len(code) - 1:
                loops.append(range(labels[target[1]], len(code)))
    inner = [loop for loop in loops if not any(other != loop and {other[0], other[-1]} <= set(loop) for other in loops)]
    return len(code) - sum(map(len, inner)), [" ".join(f"{code[i]};" for i in loop) for loop in inner]


def per_sample_of_a_row(name, folder):
    """Each loop runs as often as a tile of one level needs, and every thread runs all else once."""
    samples, (total, loops) = rows.TILE_BYTES // 4, instructions(rows.module(8, 1), name, folder)
    inverse = name.startswith("synthesize")
    assert ["FFMA" in loop for loop in loops] == [False] * (1 + inverse) + [True]
    for loop in loops:
        items = (
            (samples if inverse else samples // 2)
            if "FFMA" in loop
            else (samples // 2 + 3 if inverse else samples + 6) / 4
        )
        total += loop.count(";") * math.ceil(items / rows.THREADS)
    return total * rows.THREADS / samples


def per_sample_of_a_plane(name, folder):
    total, loops = instructions(levels.module(SINGLE, 8, 8, 1), name, folder)
    assert not loops
    return total * levels.TILE_THREADS / (4 * levels.pairs_down(SINGLE) * levels.pairs_across(8, 1))


@pytest.mark.parametrize("way", ["analyze", "synthesize"])
def test_instructions_for_each_sample_of_db4(way, tmp_path, capsys):
    counts = per_sample_of_a_row(f"{way}_tiles", tmp_path), per_sample_of_a_plane(f"{way}_planes", tmp_path)
    with capsys.disabled():
        print(f"\n{way}: {counts[0]:.0f} instructions for each sample in 1-D, and {counts[1]:.0f} in 2-D")
    assert counts[0] <= 40
    assert counts[1] <= 80


def test_cupy_takes_the_arguments_that_we_pass():
    inspect.signature(cupy.asarray).bind(None, blocking=True)
    inspect.signature(cupy.ascontiguousarray).bind(None, np.float32)
    assert all(map(callable, (cupy.cuda.Memory, cupy.cuda.MemoryPointer, cupy.cuda.using_allocator)))
    assert hasattr(cupy.ndarray, "mT")
    options = levels.GENERIC.options(SINGLE)
    assert cupy.RawModule(code=levels.GENERIC.source(), options=options).options == options
    with cupyx.errstate(linalg="raise"):
        assert cupyx.geterr()["linalg"] == "raise"
