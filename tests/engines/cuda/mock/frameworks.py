"""PyTorch and JAX on the mock. Its memory is the host's, so their arrays on the CPU can stand in for those on a GPU."""

import ctypes
from contextlib import contextmanager
from functools import cache, partial
from types import SimpleNamespace

import pytest

from . import compiler
from .runtime import gpu

STREAM = 1234


@contextmanager
def torch_on_gpu():
    import torch

    from xwave._bridges.torch import on_cuda

    with pytest.MonkeyPatch.context() as patch:
        for module in ("xwave._bridges.torch", "xwave._bridges.torch.memory"):
            patch.setattr(f"{module}.memory_of", lambda x: "cuda" if on_cuda.has_kernels(x.device) else None)
        cuda = SimpleNamespace(
            is_available=lambda: True,
            current_stream=lambda _: SimpleNamespace(cuda_stream=STREAM),
            is_current_stream_capturing=lambda: gpu.capturing,
        )
        patch.setattr(on_cuda, "torch", SimpleNamespace(**vars(torch) | {"cuda": cuda}))
        yield


@cache
def jax_on_gpu():
    """This lasts for the process, since JAX keeps what it has compiled."""
    import jax
    from jax.interpreters import mlir

    from xwave._bridges.jax import on_cuda, primitive
    from xwave._engines.cpu import _core

    library = ctypes.CDLL(compiler.built('#include "stream.cpp"', ["-shared", f"-I{jax.ffi.include_dir()}"]))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_size_t, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    ctypes.c_size_t.in_dll(library, "handler").value = pointer(_core.cuda_handler(), None)
    ctypes.c_size_t.in_dll(library, "stream").value = STREAM
    jax.ffi.register_ffi_target("xwave_cuda", jax.ffi.pycapsule(library.with_stream))
    on_cuda._devices, on_cuda._capability = jax.local_devices, lambda _: 80
    mlir.register_lowering(primitive._primitive, partial(primitive._lowered, primitive._call_of_kernels), "cpu")
    jax.clear_caches()
