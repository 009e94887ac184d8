"""A stand-in for the parts of CuPy that the engine calls. Arrays are NumPy's, and g++ compiles the kernels."""

import ctypes
import os
import subprocess
import tempfile
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

from xwave._engines import cuda, dispatch
from xwave._engines.cuda.device import Device


@cache
def _library(code, options):
    sanitize = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] * ("asan" in os.getenv("LD_PRELOAD", ""))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernels.cu").write_text(code)
        command = ["g++", *options, "-std=c++20", "-O1", "-g", "-shared", "-fPIC", "-pthread", *sanitize, f"-I{folder}"]
        environment = os.environ | {"LD_PRELOAD": ""}
        subprocess.run(
            [*command, Path(__file__).with_name("shim.cpp"), "-o", f"{folder}/k.so"], check=True, env=environment
        )
        return ctypes.CDLL(f"{folder}/k.so")


def _argument(value):
    """Return the bytes that CuPy would pass: a pointer for an array, the value for a scalar or a struct."""
    if isinstance(value, np.ndarray) and not value.dtype.names:
        assert value.flags.c_contiguous
        value = np.uintp(value.ctypes.data)
    assert value.size == 1
    return np.array(value)


class HostCupy:
    empty, ascontiguousarray, asnumpy = map(staticmethod, (np.empty, np.ascontiguousarray, np.array))
    cuda = SimpleNamespace(using_allocator=nullcontext)

    def __init__(self, edit=str):
        self.edit, self.launches, self.uploads = edit, [], 0

    def asarray(self, values, blocking=False):
        self.uploads += 1
        return np.array(values)

    def RawModule(self, code, options):
        def get_function(name):
            function = getattr(_library(self.edit(code), options), f"launch_{name}")

            def launch(grid, block, arguments, shared_mem):
                assert 0 < grid[0] < 2**31
                assert 0 < block[0] <= 1024
                assert shared_mem <= 48 * 1024
                self.launches.append(name)
                values = list(map(_argument, arguments))
                pointers = (ctypes.c_void_p * len(values))(*(v.ctypes.data for v in values))
                sizes = (ctypes.c_size_t * len(values))(*(v.nbytes for v in values))
                counts = map(ctypes.c_size_t, (shared_mem, len(values)))
                assert function(*grid, *block, *counts, pointers, sizes) == 0, "the arguments do not fit the kernel"

            return launch

        return SimpleNamespace(get_function=get_function)


_SHARED = HostCupy()


@cache
def _device(cupy, real):
    return Device(cupy, nullcontext, real)


@contextmanager
def kernels_on_host(cupy=_SHARED):
    """Let the engine "cuda" take NumPy arrays. A fall back to the portable engine warns, which fails a test."""
    with (
        mock.patch.object(cuda, "device_of", lambda arrays: _device(cupy, np.finfo(arrays[0].dtype).dtype)),
        mock.patch.dict(dispatch._LIBRARIES, cuda="numpy"),
    ):
        yield cupy
