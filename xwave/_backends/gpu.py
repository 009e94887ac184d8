"""CuPy's rules: an operation runs on the current device, and a captured graph may neither upload nor wait."""

import sys
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_OUT_OF_MEMORY = 2  # the status, in the runtime and in the driver
_PLAIN = (np.ndarray, str, int, float)


def _first_array(value: Any, array_type: type) -> Any:
    if isinstance(value, array_type):
        return value
    if isinstance(value, _PLAIN):
        return None
    items = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else None
    if items is None:  # the results of fswavedecn and halfband
        items = [found for name in ("coeffs", "coefficients") if (found := getattr(value, name, None)) is not None]
    return next((x for item in items if (x := _first_array(item, array_type)) is not None), None)


def on_its_device(function: Function) -> Function:
    """Run `function` with the device of its first CuPy argument as the current one."""

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        array_type = getattr(sys.modules.get("cupy"), "ndarray", None)
        if array_type is None or (x := _first_array((arguments, options), array_type)) is None:
            return function(*arguments, **options)
        with x.device:
            return function(*arguments, **options)

    return cast(Function, call)


def is_out_of_memory(error: BaseException) -> bool:
    """CuPy and the driver give a status. PyTorch and JAX only say so."""
    said = "out of memory" in str(error).lower()
    return isinstance(error, MemoryError) or getattr(error, "status", None) == _OUT_OF_MEMORY or said


def is_capturing() -> bool:
    cuda = sys.modules["cupy"].cuda
    return not cuda.runtime.is_hip and cuda.get_current_stream().is_capturing()  # under ROCm, CuPy raises if asked


def upload(values: Any) -> Any:
    """Return a NumPy array on the current device."""
    cupy = sys.modules["cupy"]
    # Later calls may read this on any stream. So the copy blocks, and the memory comes from outside CuPy's pool,
    # which would recycle it on this stream alone; the driver waits for all before freeing.
    cuda = cupy.cuda
    for last_try in (False, True):
        try:
            with cuda.using_allocator(lambda size: cuda.MemoryPointer(cuda.Memory(size), 0)):
                return cupy.asarray(np.ascontiguousarray(values), blocking=True).reshape(values.shape)
        except cuda.runtime.CUDARuntimeError as error:
            if not is_out_of_memory(error):
                raise
            if last_try:
                raise MemoryError(f"the GPU has no room for a table of {values.nbytes} bytes") from error
            cupy.get_default_memory_pool().free_all_blocks()
