"""Every call that the engine makes into CuPy, and what it keeps on each device."""

import importlib
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.gpu import table
from ..plan import Taps
from ..plan.boundary import MAX_TERMS, edge_table

THREADS = 256
SHARED_BYTES = 48 * 1024  # what every GPU grants a block without being asked
_MOST_BLOCKS = 2**20  # far below the limit of 2³¹ − 1; the kernels stride over the rest

_edge_table = lru_cache(maxsize=4096)(edge_table)


def source() -> str:
    return Path(__file__).with_name("kernels.cu").read_text(encoding="ascii")


def options(real: np.dtype[Any]) -> tuple[str, ...]:
    """Return the compiler options for one precision."""
    return "--std=c++17", f"-DREAL={'float' if real == np.float32 else 'double'}", f"-DEDGE_TERMS={MAX_TERMS}"


class Device:
    """One GPU in one precision. Use it only inside `with device.current():`."""

    def __init__(self, cupy: Any, current: Any, real: np.dtype[Any]) -> None:
        self.cupy, self.current, self.real = cupy, current, real
        self._kernel = cache(cupy.RawModule(code=source(), options=options(real)).get_function)

    def taps(self, taps: Taps) -> Array:
        return (
            table(np.array(taps, self.real))
            if isinstance(taps, tuple)
            else self.cupy.ascontiguousarray(taps, self.real)
        )

    def edges(self, mode: str, n: int, start: int, stop: int) -> tuple[int, Array, Array]:
        before, (index, weight) = _edge_table(mode, n, start, stop)
        return before, table(index), table(weight.astype(self.real))

    def launch(self, name: str, blocks: int, arguments: Sequence[Any], shared: int = 0) -> None:
        """Queue a kernel on the current stream. Python ints become the 64-bit integers that it takes."""
        typed = tuple([np.int64(a) if isinstance(a, int) else a for a in arguments])
        self._kernel(name)((min(blocks, _MOST_BLOCKS),), (THREADS,), typed, shared_mem=shared)


@cache
def _device(number: int, real: np.dtype[Any]) -> Device:
    cupy = importlib.import_module("cupy")
    return Device(cupy, lambda: cupy.cuda.Device(number), real)


def device_of(arrays: Sequence[Array]) -> Device:
    numbers = {x.device.id for x in arrays}
    if len(numbers) > 1:
        raise ValueError(f"the arrays are on different GPUs, {sorted(numbers)}; move them to one")
    return _device(numbers.pop(), np.finfo(arrays[0].dtype).dtype)
