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

from .runtime import gpu

_HERE = Path(__file__).parent
_CACHE = Path(os.environ.get("XWAVE_TEST_KERNELS") or tempfile.mkdtemp())
_CUPY = Path(importlib.util.find_spec("cupy").origin).parent / "_core" / "include"
_OPTIONS = ["-std=c++17", "-fPIC", "-pipe", f"-I{_HERE}", f"-I{_CUPY}"]
_LENIENT = ["-w", "-fpermissive"]
_SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * ("asan" in os.getenv("LD_PRELOAD", ""))
_STRICT = ["-O1", "-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas", *_SANITIZED]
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
    function = ctypes.PyDLL(path, ctypes.RTLD_GLOBAL).launch
    function.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_uint] * 3 + [ctypes.c_bool]
    return function


def _compile_module(source, options=(), **_):
    import cupy

    names = re.findall(r"__global__ void (\w+)", source)
    entries = "".join(f'extern "C" void run_{name}(void** a) {{ call_with({name}, a); }}\n' for name in names)
    if "EDGE_TERMS" in source:
        prelude = '#include "cuda.hpp"\n#define SHARED_MEMORY(name) real* name = static_cast<real*>(shared_memory)\n'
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
    body = re.search(rf"(?s)__global__ void {name}\b.*?(?=__global__|\Z)", source)[0]
    _functions.append((name, ctypes.cast(library[f"run_{name}"], ctypes.c_void_p), "__syncthreads" in body))
    return len(_functions) - 1


def launch(function, grid, grid_y, grid_z, block, block_y, block_z, shared, stream, arguments, extra):
    name, entry, barriers = _functions[function]
    assert (grid_y, grid_z, block_y, block_z) == (1,) * 4
    assert 0 < block <= 1024
    assert shared <= 48 * 1024
    gpu.events.append(name)
    _grid()(entry, arguments, grid, block, shared, barriers)


def install():
    import cupy

    cupy.cuda.compiler._compile_module_with_cache = _compile_module
