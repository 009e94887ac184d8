"""NVIDIA's driver, as a library under the real `cuda-bindings` and under our handler for XLA.

To save time, the image of a kernel is here its source. `sources` knows that of any real one.
"""

import ctypes
import os
import sys
import tempfile
import threading
import traceback
from ctypes import c_char_p, c_int, c_size_t, c_uint

from . import compiler
from .runtime import gpu

INVALID_CONTEXT, INVALID_IMAGE = 201, 200
sources = {}
_callbacks, _thread = {}, threading.local()


def _contexts():
    return vars(_thread).setdefault("contexts", [])


def _giving(function, kind=c_size_t):
    """The first argument points to where the result goes."""

    def call(place, *arguments):
        kind.from_address(place).value = function(*arguments)

    return call


def _load(image):
    known = (source for code, source in sources.items() if ctypes.string_at(image, len(code)) == code)
    return compiler.module_number(
        next(known) if ctypes.string_at(image, 4) == b"\x7fELF" else c_char_p(image).value.decode()
    )


def _in_context(kernel):
    """A function serves one context, where a kernel serves any."""
    return kernel | _contexts()[-1] << 32


def _launch(function, *arguments):
    if function >> 32 and [function >> 32] != _contexts()[-1:]:
        return INVALID_CONTEXT
    compiler.launch(function % 2**32, *arguments)


_FUNCTIONS = {
    "cuInit": (lambda: None,),
    "cuDriverGetVersion": (_giving(lambda: gpu.driver_version, c_int), c_size_t),
    "cuDeviceGet": (_giving(int, c_int), c_size_t, c_int),
    "cuDeviceGetAttribute": (_giving({75: 8, 76: 0}.get, c_int), c_size_t, c_int),
    "cuDevicePrimaryCtxRetain": (_giving(lambda device: device + 1), c_size_t, c_int),
    "cuCtxPushCurrent": (lambda context: _contexts().append(context), c_size_t),
    "cuCtxPopCurrent": (_giving(lambda: _contexts().pop()), c_size_t),
    "cuLibraryLoadData": (_giving(_load), c_size_t, c_size_t),
    "cuLibraryGetKernel": (
        _giving(lambda m, name: compiler.function_number(m, name.decode())),
        *[c_size_t] * 2,
        c_char_p,
    ),
    "cuKernelGetFunction": (_giving(_in_context), c_size_t, c_size_t),
    "cuLaunchKernel": (_launch, c_size_t, *[c_uint] * 7, *[c_size_t] * 3),
}


def _with_status(function):
    def call(*arguments):
        try:
            return function(*arguments) or 0
        except Exception:
            traceback.print_exc(file=sys.stderr)
            return INVALID_IMAGE

    return call


@ctypes.CFUNCTYPE(c_size_t, c_char_p)
def _address_of(name):
    return ctypes.cast(_callbacks.get(name.decode()), ctypes.c_void_p).value or 0


def install():
    from xwave._engines.cuda import compiler as ours

    for name, (function, *types) in _FUNCTIONS.items():
        _callbacks[name] = ctypes.CFUNCTYPE(c_int, *types)(_with_status(function))
    path = compiler.built('#include "driver.cpp"', ["-shared", "-Wl,-soname,libcuda.so.1"])
    c_size_t.in_dll(ctypes.CDLL(path), "address_of").value = ctypes.cast(_address_of, ctypes.c_void_p).value
    os.environ["XWAVE_CACHE_DIR"] = tempfile.mkdtemp()
    gpu.nvrtc, ours.compiled = ours.compiled, lambda source, *_: (source.encode() + b"\0", "")
