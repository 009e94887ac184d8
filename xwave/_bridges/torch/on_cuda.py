"""Lend PyTorch's CUDA memory, allocator and stream to CuPy, for our kernels to run on."""

import importlib
import weakref
from contextlib import ExitStack
from functools import cache
from typing import Any, Self

import torch

from ..._backends import Array

_DTYPES = {torch.float32: "f", torch.float64: "d", torch.complex64: "F", torch.complex128: "D"}


@cache
def has_cupy() -> bool:
    if torch.version.hip:  # ROCm's tensors are `is_cuda` too
        return False
    try:
        importlib.import_module("cupy").cuda.runtime.getDeviceCount()
    except Exception:  # a missing package, driver or library each raises a type of its own
        return False
    return True


class Lender(ExitStack):
    """Inside this context CuPy works on `stream`, and takes its memory from PyTorch.

    One allocator then serves the whole model, and it already orders the reuse of memory on that stream.
    """

    def __init__(self, device: Any, stream: Any) -> None:
        super().__init__()
        self._cupy, self._device, self._stream = importlib.import_module("cupy"), device, stream
        self._number = device.index or 0
        self._blocks: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()

    def __enter__(self) -> Self:
        cuda = self._cupy.cuda
        self.enter_context(cuda.Device(self._number))
        self.enter_context(cuda.Stream.from_external(self))
        self.enter_context(cuda.using_allocator(self._allocate))
        return self

    def __cuda_stream__(self) -> tuple[int, int]:
        return 0, self._stream.cuda_stream

    def _pointer(self, x: Array) -> Any:
        cuda = self._cupy.cuda
        return cuda.MemoryPointer(cuda.UnownedMemory(x.data_ptr(), x.nbytes, x, self._number), 0)

    def _allocate(self, size: int) -> Any:
        block = torch.empty(size, dtype=torch.uint8, device=self._device)
        self._blocks[block.data_ptr()] = block
        return self._pointer(block)

    def lend(self, x: Array) -> Array:
        """Return a CuPy array of the values of `x`, in the same memory if that is contiguous."""
        x = x.resolve_conj().resolve_neg().contiguous()
        return self._cupy.ndarray(tuple(x.shape), _DTYPES[x.dtype], self._pointer(x))

    def take_back(self, y: Array) -> Array:
        """Return a result as a tensor, which must have its memory to itself."""
        block = self._blocks.pop(y.data.ptr, None)
        if block is None or block.nbytes != y.nbytes or not y.flags.c_contiguous:
            return self.take_back(y.copy())
        dtype = next(key for key, letter in _DTYPES.items() if letter == y.dtype.char)
        return block.new_empty(0, dtype=dtype).set_(block.untyped_storage(), 0, y.shape)
