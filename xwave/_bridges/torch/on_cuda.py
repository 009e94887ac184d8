"""The launches of an operation on PyTorch's current stream, in memory from its allocator."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import torch

from ..._backends import Array
from ..._engines.cuda.buffers import ALIGNMENT, Layout
from ..._engines.cuda.driver import Gpu
from ..._engines.cuda.programs import Kernel, Program
from ..._engines.cuda.ways import Way
from ..._operations import Operation
from .types import numpy_type, readable, specs_of, torch_type


class _OnDevice(Way):
    fallback = "PyTorch's own operations"

    def __init__(self, device: Any) -> None:
        super().__init__()
        self._device = device

    @cached_property
    def _gpu(self) -> Gpu:
        return Gpu(self._device.index or 0)

    def load(self, kernel: Kernel) -> Any:
        return self._gpu.load(kernel)

    def can_wait(self) -> bool:
        return not torch.cuda.is_current_stream_capturing()

    def run(self, op: Operation, program: Program, inputs: Sequence[Array]) -> list[Array]:
        """The allocator orders the reuse of memory on a stream, so the scratch can go back to it at once."""
        results = [
            torch.empty(y.shape, dtype=torch_type(y.dtype), device=self._device) for y in op.results(*specs_of(inputs))
        ]
        scratch = torch.empty(program.scratch_bytes, dtype=torch.uint8, device=self._device)
        functions = [self.loaded(launch.kernel) for launch in program.launches]
        stream = torch.cuda.current_stream(self._device).cuda_stream
        self._gpu.launch(program, functions, [x.data_ptr() for x in (*inputs, *results, scratch)], stream)
        return results

    def on_host_arrays(self, op: Operation, program: Program, inputs: Sequence[Array]) -> Sequence[Array]:
        return [y.cpu().numpy() for y in self.run(op, program, [torch.tensor(x, device=self._device) for x in inputs])]


way = cache(_OnDevice)


def has_kernels(device: Any) -> bool:
    """ROCm's tensors are `is_cuda` too, and so are fake ones on a machine with no GPU."""
    return not torch.version.hip and torch.cuda.is_available() and way(device).works()


def computed(op: Operation, inputs: Sequence[Array]) -> list[Array] | None:
    """Return the results of our kernels, unless they leave this to plain operations."""
    inputs, here = list(map(readable, inputs)), way(inputs[op.shared].device)
    layouts = (Layout(tuple(x.shape), x.stride(), numpy_type(x.dtype), x.data_ptr() % ALIGNMENT == 0) for x in inputs)
    program = here.program(op, tuple(layouts))
    return here.run(op, program, inputs) if program else None
