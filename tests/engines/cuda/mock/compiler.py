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
_OPTIONS = ["-std=c++17", "-fPIC", "-pipe", f"-I{_HERE}", f"-I{_CUPY}"]
_LENIENT = ["-w", "-fpermissive"]
_SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * ("asan" in os.getenv("LD_PRELOAD", ""))
_STRICT = ["-O1", "-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", "-Wno-unused-parameter", *_SANITIZED]
_HEADER = '#include "cuda.hpp"\n' + "".join(
    f"#include <cupy/{name}>\n" for name in ("complex.cuh", "carray.cuh", "math_constants.h")
)
_MOCK = "".join(path.read_text() for path in sorted(_HERE.glob("*.?pp")))

_modules, _functions = [None], [None]


def _built(code, options, suffix, language="c++"):
    """Return the path of compiled code. Other processes may be building the same."""
    path = _CACHE / (hashlib.sha256((code + _MOCK + str(options)).encode()).hexdigest()[:24] + suffix)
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
    path = _built((_HERE / "grid.cpp").read_text(), ["-shared", "-O1"], ".so")
    library = ctypes.PyDLL(path, ctypes.RTLD_GLOBAL)
    library.launch.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_uint] * 3 + [ctypes.c_bool]
    library.start_recording.argtypes, library.start_recording.restype = (
        [ctypes.c_void_p, ctypes.c_longlong],
        ctypes.c_void_p,
    )
    return library


def accesses(call):
    """Return (block, barriers passed, site, thread, is shared, address) for each access that our kernels mark."""
    record = np.zeros((2**21, 6), np.int64)
    _grid().start_recording(record.ctypes.data, record.size)
    try:
        call()
    finally:
        end = _grid().start_recording(None, 0)
    return record[: (end - record.ctypes.data) // record.strides[0]]


def _compile_module(source, options=(), **_):
    import cupy

    names = set(re.findall(r"(?:__global__ void |\nLINE_KERNEL\()(\w+)", source)) - {"name"}
    entries = "".join(f'extern "C" void run_{name}(void** a) {{ call_with({name}, a); }}\n' for name in sorted(names))
    if "EDGE_TERMS" in source:
        prelude = '#include "cuda.hpp"\n#define SHARED_MEMORY(name) real* name = static_cast<real*>(shared_memory)\n'
        prelude += "#define AT(pointer) (*recorded(pointer))\n"
        code, flags = prelude + source, [*_STRICT, *(option for option in options if option.startswith("-D"))]
    else:
        header = _built(_HEADER, _LENIENT, ".gch", "c++-header").with_suffix("")
        code, flags = (
            re.sub(r"#include <cupy/(atomics|complex|carray|math_constants)\.\w+>", "", source),
            [*_LENIENT, "-include", str(header)],
        )
    _grid()
    _modules.append((ctypes.CDLL(_built(f"{code}\n{entries}", ["-shared", *flags], ".so")), source))
    module = cupy.cuda.function.Module()
    module.load(str(len(_modules) - 1).encode())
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
    _grid().launch(entry, arguments, grid, block, shared, barriers)


def install():
    import cupy

    cupy.cuda.compiler._compile_module_with_cache = _compile_module
