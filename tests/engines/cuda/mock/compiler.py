"""Compile CuPy's kernels and ours with g++, and launch them. Under AddressSanitizer ours are instrumented."""

import ctypes
import hashlib
import importlib.util
import os
import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from .runtime import gpu

_HERE = Path(__file__).parent
_CACHE = Path(os.environ.get("XWAVE_TEST_KERNELS") or tempfile.mkdtemp())
_CUPY = Path(importlib.util.find_spec("cupy").origin).parent / "_core" / "include"
# By default, the shared arrays of one name in all kernels would be one, whatever their sizes.
_OPTIONS = ["-std=c++17", "-fPIC", "-pipe", "-fno-gnu-unique", f"-I{_HERE}", f"-I{_CUPY}"]
_LENIENT = ["-w", "-fpermissive"]
_SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * ("asan" in os.getenv("LD_PRELOAD", ""))
_STRICT = ["-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-Wno-unused-parameter", "-Wno-type-limits"]
_HEADER = '#include "cuda.hpp"\n' + "".join(
    f"#include <cupy/{name}>\n" for name in ("complex.cuh", "carray.cuh", "math_constants.h")
)
_MOCK = "".join(path.read_text() for path in sorted(_HERE.glob("*.?pp")))

_modules, _functions = [None], [None]


def built(code, options, suffix=".so", language="c++"):
    """Return the path of compiled code. Other processes may be building the same."""
    path = _CACHE / (hashlib.sha256((code + _MOCK + str(_OPTIONS + options)).encode()).hexdigest()[:24] + suffix)
    if not path.exists():
        _CACHE.mkdir(parents=True, exist_ok=True)
        draft, source = f"{path}.{os.getpid()}", Path(f"{path}.{os.getpid()}.cpp")
        source.write_text(code)
        command = ["g++", *_OPTIONS, *options, "-x", language, source, "-o", draft]
        done = subprocess.run(command, text=True, capture_output=True, env=os.environ | {"LD_PRELOAD": ""})
        if done.returncode:
            raise RuntimeError(f"g++ cannot compile this kernel: {done.stderr[:2000]}")
        os.replace(draft, path)
    return path


@cache
def _grid():
    library = ctypes.PyDLL(built('#include "grid.cpp"', ["-shared", "-O1"]), ctypes.RTLD_GLOBAL)
    library.launch.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_uint] * 3 + [ctypes.c_bool]
    library.start_recording.argtypes, library.start_recording.restype = (
        [ctypes.c_void_p, ctypes.c_longlong],
        ctypes.c_void_p,
    )
    return library


def accesses(call):
    """Return (block, barriers passed, bytes, thread, is shared, address) for each access that our kernels mark."""
    record = np.zeros((2**21, 6), np.int64)
    _grid().start_recording(record.ctypes.data, record.size)
    try:
        call()
    finally:
        end = _grid().start_recording(None, 0)
    return record[: (end - record.ctypes.data) // record.strides[0]]


@cache
def module_number(source):
    """Our kernels are held to warnings, and CuPy's are not."""
    names = set(re.findall(r"__global__ void (?:__launch_bounds__\(\w+\) )?(\w+)", source))
    entries = "".join(f'extern "C" void run_{name}(void** a) {{ call_with({name}, a); }}\n' for name in sorted(names))
    header, flags = ('#include "ours.hpp"', _STRICT + _SANITIZED) if "ON_THE_HOST" in source else (_HEADER, _LENIENT)
    included = ["-include", str(built(header, flags, ".gch", "c++-header").with_suffix(""))]
    code = re.sub(r"#include <cupy/(atomics|complex|carray|math_constants)\.\w+>", "", source)
    _grid()
    _modules.append((ctypes.CDLL(built(f"{code}\n{entries}", ["-shared", *flags, *included])), source))
    return len(_modules) - 1


def _compile_module(source, *_, **__):
    import cupy

    module = cupy.cuda.function.Module()
    module.load(str(module_number(source)).encode())
    return module


def function_number(module, name):
    library, source = _modules[module]
    _functions.append((name, ctypes.cast(library[f"run_{name}"], ctypes.c_void_p), "__syncthreads" in source))
    return len(_functions) - 1


def launch(function, grid, grid_y, grid_z, block, block_y, block_z, shared, stream, arguments, extra):
    name, entry, barriers = _functions[function]
    assert (grid_y, grid_z, block_y, block_z) == (1,) * 4
    assert 0 < block <= 1024
    assert shared <= 48 * 1024
    gpu.events.append(name)
    gpu.stream = stream
    _grid().launch(entry, arguments, grid, block, shared, barriers)


def install():
    import cupy

    cupy.cuda.compiler._compile_module_with_cache = _compile_module
