"""Every call that the engine makes into CuPy, and what it keeps on each device."""

import importlib
from collections.abc import Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Array
from ..._backends.tables import table
from ..._operations.plans import Pass, Taps
from ..._signals.boundary import MAX_TERMS, edge_table

SHARED_BYTES = 48 * 1024  # what every GPU grants a block without being asked
LONGEST_UNROLLED, WIDEST_SAMPLE = 20, 4  # past these, kernels would run out of registers or of width for their halo

# The structure `Edges` of common.cu.
EDGES = np.dtype([(field, np.int64) for field in ("n", "before", "after", "sources", "weights")])

_edge_table = lru_cache(maxsize=4096)(edge_table)


class Module(NamedTuple):
    """Files of kernels/, and the macros that specialise them."""

    files: tuple[str, ...]
    macros: tuple[tuple[str, int], ...] = ()

    def source(self) -> str:
        folder = Path(__file__).with_name("kernels")
        return "\n".join((folder / f"{name}.cu").read_text(encoding="utf-8") for name in ("common", *self.files))

    def options(self, real: np.dtype[Any]) -> tuple[str, ...]:
        macros = (("REAL", "float" if real == np.float32 else "double"), ("EDGE_TERMS", MAX_TERMS), *self.macros)
        return ("--std=c++17", *(f"-D{name}={value}" for name, value in macros))


def is_unrolled(p: Pass) -> bool:
    """Tell whether a pass gets kernels that are compiled for its filter length, and take its taps by value."""
    return p.step == 2 and isinstance(p.lo, tuple) and p.length <= LONGEST_UNROLLED


@lru_cache(maxsize=256)
def _weights(lo: Taps, hi: Taps, real: np.dtype[Any], inverse: bool) -> Array:
    taps = np.array([lo, hi], real)
    ordered = taps.reshape(2, -1, 2)[:, ::-1].T if inverse else taps[:, ::-1]
    return np.array([(ordered.reshape(2, -1),)], [("of", real, taps.shape)])


class Device:
    """One GPU in one precision. It must be the current device while this is used."""

    def __init__(self, cupy: Any, real: np.dtype[Any]) -> None:
        self.cupy, self.real = cupy, real
        compiled = cache(lambda module: cupy.RawModule(code=module.source(), options=module.options(real)))
        self._kernel = cache(lambda module, name: compiled(module).get_function(name))

    def taps(self, taps: Taps) -> Array:
        on_host = isinstance(taps, tuple)
        return table(np.array(taps, self.real)) if on_host else self.cupy.ascontiguousarray(taps, self.real)

    def weights(self, p: Pass, inverse: bool) -> Array:
        """Return the structure `Weights` of common.cu. CuPy passes a NumPy array of one element by value."""
        return _weights(p.lo, p.hi, self.real, inverse)

    def edges(self, p: Pass, n: int, inverse: bool) -> tuple[int, ...]:
        """Return the fields of `EDGES`. The cache of tables keeps what they point to."""
        before, (index, weight) = _edge_table(p.mode, n, *((0, n) if p.mode == "zero" else p.window(inverse)))
        return n, before, len(index) - before, table(index).data.ptr, table(weight.astype(self.real)).data.ptr

    def launch(
        self, module: Module, name: str, blocks: int, threads: int, arguments: Sequence[Any], shared: int = 0
    ) -> None:
        """Queue a kernel on the current stream, with `shared` numbers. Python ints become 64-bit integers."""
        typed = tuple([np.int64(a) if isinstance(a, int) else a for a in arguments])
        self._kernel(module, name)((blocks,), (threads,), typed, shared_mem=shared * self.real.itemsize)


@cache
def _device(number: int, real: np.dtype[Any]) -> Device:
    return Device(importlib.import_module("cupy"), real)


def device_of(arrays: Sequence[Array]) -> Device:
    numbers = {x.device.id for x in arrays}
    if len(numbers) > 1:
        raise ValueError(f"the arrays are on different GPUs, {sorted(numbers)}; move them to one")
    return _device(numbers.pop(), np.finfo(arrays[0].dtype).dtype)
