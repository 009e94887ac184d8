"""Lower an operation to one call that launches our kernels on XLA's stream.

The call goes through XLA's typed foreign function interface, to a handler in the compiled core. XLA can also launch
embedded PTX by itself, but that call is internal to it. It would need each shape compiled anew, since its kernels take
only pointers, and it fails where NVRTC is newer than the driver. This way JAX runs the machine code that PyTorch does.
"""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import jax
import numpy as np

from ..._backends import Array
from ..._engines.cuda import compiler
from ..._engines.cuda.buffers import Layout
from ..._engines.cuda.driver import driver_version
from ..._engines.cuda.programs import Kernel, Program
from ..._engines.cuda.ways import Way
from ..._engines.dispatch import core, core_problem
from ..._operations import Operation, specs_of
from ..kernels import digest
from .calls import is_on_one_device

_TARGET = "xwave_cuda"


def _register() -> None:
    if not core():
        raise compiler.Unavailable(f"JAX launches them through the core, and {core_problem()}")
    jax.ffi.register_ffi_target(_TARGET, core().cuda_handler(), platform="CUDA")


def _devices() -> Sequence[Any]:
    """There are none where a program is only compiled for a GPU."""
    try:
        return jax.local_devices(backend="cuda")
    except RuntimeError:
        return []


def _capability(device: Any) -> int:
    return int(device.compute_capability.replace(".", ""))


class _OnDevices(Way):
    fallback = "XLA's own operations"
    _target = ""

    def load(self, kernel: Kernel) -> bytes:
        if not self._target:
            capabilities = set(map(_capability, _devices()))
            driver = driver_version() if capabilities else None
            self._target = compiler.target(capabilities.pop() if len(capabilities) == 1 else None, driver)
            _register()
        return compiler.image(kernel, self._target)

    def can_wait(self) -> bool:
        return bool(_devices())

    def packed(self, program: Program) -> bytes:
        """Return the attribute of the call, as binding/cuda.hpp reads it. It holds all that the call needs."""
        texts, places = bytearray(), {}
        for kernel in dict.fromkeys(launch.kernel for launch in program.launches):
            name, image = kernel.name.encode() + b"\0", self.loaded(kernel)
            places[kernel] = digest(image), len(texts), len(texts) + len(name), len(image)
            texts += name + image
        launches = [(*places[each.kernel], *each[1:4], each.arguments.start) for each in program.launches]
        counts = len(launches), len(program.slots), len(program.words)
        numbers = [counts, *launches, program.slots, program.owners, program.words.view(np.int64)]
        return np.concatenate(numbers, dtype=np.int64).tobytes() + texts

    def on_host_arrays(self, op: Operation, program: Program, inputs: Sequence[Array]) -> Sequence[Array]:
        shapes = [jax.ShapeDtypeStruct(*y) for y in (*op.results(*specs_of(inputs)), _scratch(program))]
        call, attribute = jax.ffi.ffi_call(_TARGET, shapes), self.packed(program)
        with jax.enable_x64(True):
            arrays = jax.device_put(list(inputs), _devices()[0])
            return jax.device_get(jax.jit(lambda *given: call(*given, program=attribute)[:-1])(*arrays))


def _scratch(program: Program) -> tuple[tuple[int], Any]:
    return (program.scratch_bytes,), np.uint8


@cache
def way() -> _OnDevices | None:
    """Without JAX's plugin for CUDA, a program that is lowered for it cannot be compiled in this process."""
    return (
        _OnDevices() if _devices() or any("cuda" in each.name for each in entry_points(group="jax_plugins")) else None
    )


def has_kernels(device: Any) -> bool:
    return device in _devices() and (here := way()) is not None and here.works()


def call_of_kernels(context: Any, operands: Sequence[Any], op: Operation) -> Sequence[Any] | None:
    if not is_on_one_device(context.module_context) or not (here := way()):
        return None
    if not (program := here.program(op, tuple(Layout.contiguous(*x) for x in specs_of(context.avals_in)))):
        return None
    with_scratch = context.replace(avals_out=[*context.avals_out, jax.core.ShapedArray(*_scratch(program))])
    return jax.ffi.ffi_lowering(_TARGET)(with_scratch, *operands, program=here.packed(program))[:-1]
