"""CuPy's bridge: the launches of an operation on the arrays' device and the current stream, in CuPy's own memory."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import cupy
import numpy as np

from .._backends import Array, gpu
from .._engines import dispatch
from .._engines.cuda.buffers import ALIGNMENT, Layout
from .._engines.cuda.programs import Kernel, Program
from .._engines.cuda.ways import Way
from .._operations import Operation, specs_of


def _layout(x: Array) -> Layout:
    if isinstance(x, np.generic):
        return Layout((), (), x.dtype, by_value=True)
    strides = tuple([stride // x.itemsize for stride in x.strides])
    return Layout(x.shape, strides, x.dtype, x.data.ptr % ALIGNMENT == 0)


def _address(x: Array) -> int:
    return int(np.float64(x).view(np.uint64)) if isinstance(x, np.generic) else x.data.ptr


class _OnDevice(Way):
    fallback = "the slower portable engine"

    def __init__(self, number: int) -> None:
        super().__init__()
        self._number = number

    def load(self, kernel: Kernel) -> Any:
        return cupy.RawModule(code=kernel.source(), options=("--std=c++17",)).get_function(kernel.name)

    def can_wait(self) -> bool:
        return not gpu.is_capturing()

    def run(self, op: Operation, program: Program, inputs: Sequence[Array]) -> list[Array]:
        results = [cupy.empty(*y) for y in op.results(*specs_of(inputs))]
        scratch = cupy.empty(program.scratch_bytes, np.uint8)
        words = program.arguments(list(map(_address, (*inputs, *results, scratch))))
        for kernel, blocks, threads, shared, span in program.launches:
            # CuPy passes a NumPy array of one element by value.
            arguments = words[span].view([("words", np.uint64, (span.stop - span.start,))])
            self.loaded(kernel)((blocks,), (threads,), (arguments,), shared_mem=shared)
        return results

    def on_host_arrays(self, op: Operation, program: Program, inputs: Sequence[Array]) -> Sequence[Array]:
        with cupy.cuda.Device(self._number):
            return [y.get() for y in self.run(op, program, list(map(cupy.asarray, inputs)))]


way = cache(_OnDevice)


def memory_of(x: Array) -> str | None:
    return "cuda" if not cupy.cuda.runtime.is_hip and way(x.device.id).works() else None


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    dispatch.require_forced(op, "cupy", "cuda")
    if len(numbers := {x.device.id for x in inputs if not isinstance(x, np.generic)}) > 1:
        raise ValueError(f"the arrays are on different GPUs, {sorted(numbers)}; move them to one")
    with cupy.cuda.Device(number := numbers.pop()):
        if dispatch.engines_for("cuda") and not cupy.cuda.runtime.is_hip:
            whole = [x if all(s % x.itemsize == 0 for s in x.strides) else x.copy() for x in inputs]
            if program := way(number).program(op, tuple(map(_layout, whole))):
                return way(number).run(op, program, whole)
        return dispatch.prepare(op, inputs, ())(inputs, None)
