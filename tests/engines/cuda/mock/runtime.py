"""Replace the calls that CuPy makes to CUDA's runtime and driver."""

import ctypes
import itertools
from contextlib import contextmanager
from dataclasses import dataclass, field

from cupy_backends.cuda.api import driver, runtime

_libc, _python = ctypes.CDLL(None), ctypes.pythonapi
_libc.malloc.restype, _libc.malloc.argtypes, _libc.free.argtypes = ctypes.c_void_p, [ctypes.c_size_t], [ctypes.c_void_p]
_python.PyCapsule_GetName.restype, _python.PyCapsule_GetName.argtypes = ctypes.c_char_p, [ctypes.py_object]
_python.PyCapsule_SetPointer.argtypes = [ctypes.py_object, ctypes.c_void_p]


@dataclass
class Gpu:
    """The state of the mock. `events` lists "upload", "download", "wait", "malloc", "free" and kernels' names."""

    device: int = 0
    peer_access: bool = False
    capturing: bool = False
    stream: int = 0  # of the last launch
    driver_version: int = 13000
    nvrtc: object = None  # the function that really compiles
    events: list = field(default_factory=list)

    @contextmanager
    def unobserved(self):
        """Let a stand-in for a library copy through the host, unseen."""
        before, self.events, self.capturing = (self.events, self.capturing), [], False
        try:
            yield
        finally:
            self.events, self.capturing = before


gpu = Gpu()


def _c_type(declaration):
    if declaration.startswith(("PyObject", "struct __pyx_obj")):
        return ctypes.py_object
    return {"int": ctypes.c_int, "unsigned int": ctypes.c_uint}.get(declaration, ctypes.c_size_t)


def replace(module, name, function):
    """Cython modules call each other through capsules that hold a C pointer, and its signature as their name."""
    capsule = module.__pyx_capi__[name]
    result, _, listed = _python.PyCapsule_GetName(capsule).decode().rstrip(")").partition("(")
    parameters = [p.strip() for p in listed.split(",") if p != "void"]
    count = next((i for i, p in enumerate(parameters) if "skip_dispatch" in p), len(parameters))
    types = [_c_type(p.replace(" __pyx_skip_dispatch", "")) for p in (result.strip(), *parameters)]
    callback = ctypes.PYFUNCTYPE(*types)(lambda *values: function(*values[:count]))
    _python.Py_IncRef(ctypes.py_object(callback))  # CuPy frees memory until the very end of the process
    _python.PyCapsule_SetPointer(capsule, ctypes.cast(callback, ctypes.c_void_p))
    setattr(module, name, function)


_blocks = {}


def _allocate(size, *_):
    """Return memory that is full of NaN, and aligned as a GPU's is."""
    start = _libc.malloc(size + 255)
    _blocks[address := -(-start // 256) * 256] = start
    ctypes.memset(address, 0xFF, min(size, 2**26))
    return address


def _release(address):
    _libc.free(_blocks.pop(address, None))


def _copy(waits):
    def copy(target, source, size, kind, *_):
        ctypes.memmove(target, source, size)
        if direction := {1: "upload", 2: "download"}.get(kind & 0xFF):
            gpu.events += [direction] + ["wait"] * waits

    return copy


def _nothing(*_):
    return None


def _noted(event, function=_nothing):
    return lambda *values: (gpu.events.append(event), function(*values))[1]


def _void(function):
    return lambda *values: (function(*values), None)[1]


def install():
    handles = itertools.count(1000)
    compute_capability_8_0 = {75: 8, 76: 0, 16: 4}  # and 4 multiprocessors
    replacements = {
        "getDevice": lambda: gpu.device,
        "setDevice": lambda number: setattr(gpu, "device", number),
        "getDeviceCount": lambda: 2,
        "getDeviceProperties": lambda _: {"name": b"mock", "warpSize": 32},
        "deviceGetAttribute": lambda attribute, _: compute_capability_8_0.get(attribute, 0),
        "deviceCanAccessPeer": lambda *_: int(gpu.peer_access),
        "runtimeGetVersion driverGetVersion": lambda: 13000,
        "malloc": _noted("malloc", _allocate),
        "free": _noted("free", _release),
        "hostAlloc": _allocate,
        "freeHost": _release,
        "memcpy": _copy(waits=True),
        "memcpyAsync": _copy(waits=False),
        "memcpyPeer memcpyPeerAsync": _void(lambda to, _, source, __, size, *___: ctypes.memmove(to, source, size)),
        "memset memsetAsync": _void(lambda to, value, size, *_: ctypes.memset(to, value, size)),
        "streamSynchronize deviceSynchronize eventSynchronize": _noted("wait"),
        "streamIsCapturing": lambda _: int(gpu.capturing),
        "eventCreate eventCreateWithFlags streamCreate streamCreateWithFlags": lambda *_: next(handles),
        "eventQuery pointerGetMemoryType": lambda _: 0,
        "pointerGetAttributes": lambda address: runtime.PointerAttributes(gpu.device, address, 0, 0),
        "_ensure_context _deviceEnsurePeerAccess deviceEnablePeerAccess": _nothing,
        "eventRecord eventDestroy streamDestroy": _nothing,
    }
    for names, function in replacements.items():
        for name in names.split():
            replace(runtime, name, function)
    replace(driver, "ctxGetCurrent", lambda: 1)
    replace(driver, "moduleUnload", _nothing)
    replace(driver, "moduleLoadData", int)
    # CuPy's modules read the capsules as they load, so these two are filled in now and resolved later.
    from . import compiler

    replace(driver, "moduleGetFunction", compiler.function_number)
    replace(driver, "launchKernel", compiler.launch)
