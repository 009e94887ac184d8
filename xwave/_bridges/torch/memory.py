"""Do an operation on real tensors, on the best engine for their memory."""

import importlib
import math
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import torch

from ..._backends import Array, torch_internals
from ..._checks import is_symbolic
from ..._engines import dispatch
from ..._kept import kept
from ..._operations import Job, Operation, Spec
from ..kernels import kernel_job
from . import recycling
from .team import run_on_team
from .types import numpy_type, readable, specs_of, torch_type

_SMALL = 2**22  # numbers; below this, finding the job would show


@cache
def _on_cuda() -> Any:
    return importlib.import_module(".on_cuda", __package__)  # only now, so that a script on the CPU starts without it


def memory_of(x: Array) -> str | None:
    """Name the memory of `x` as `dispatch.ENGINES` does, if we have kernels for it."""
    return "numpy" if x.is_cpu else "cuda" if x.is_cuda and _on_cuda().has_kernels(x.device) else None


def _may_be_zero(n: Any) -> bool:
    """Tell whether `n` depends on values, as the length of ``x[mask]`` does, and is not known to be positive."""
    shapes = sys.modules.get("torch.fx.experimental.symbolic_shapes")
    return bool(
        shapes and is_symbolic(n) and shapes.has_free_unbacked_symbols(n) and not shapes.statically_known_true(n > 1)
    )


def plain(op: Operation, *inputs: Array) -> list[Array]:
    """Do `op` in PyTorch's own operations, or for a composite in other operations."""
    if any(_may_be_zero(n) for x in inputs for n in x.shape):
        # An FFT or a convolution cannot be traced for a batch that may be empty, so that gains two blank items.
        margins = ([m for n in reversed(x.shape) for m in (0, 2 * _may_be_zero(n))] for x in inputs)
        padded = plain(op, *map(torch.nn.functional.pad, inputs, margins))
        shapes = (y.shape for y in op.results(*specs_of(inputs)))
        return [y[tuple(slice(n if _may_be_zero(n) else None) for n in s)] for y, s in zip(padded, shapes, strict=True)]
    return list(dispatch.prepare(op, inputs, dispatch.engines_for("torch"))(inputs, None))


def _viewed(x: Array) -> Array:
    """Unlike `Tensor.numpy`, this leaves the memory able to grow. DLPack takes ten times as long as the core."""
    if core := dispatch.core():
        return core.view(x, x.data_ptr(), numpy_type(x.dtype), x.shape, x.stride())
    return np.from_dlpack(x.detach())


def are_ordinary(inputs: Sequence[Array]) -> bool:
    """Tell whether they are dense tensors on the CPU that at most autograd follows, so that no other check applies."""
    for x in inputs:
        if type(x) is not torch.Tensor or not x.is_cpu or x.layout is not torch.strided:
            return False
    return torch_internals.is_eager() and dispatch.forced_engine() == "auto"


def described(inputs: Sequence[Array]) -> tuple[tuple[Any, Any], ...]:
    return tuple([(x.shape, x.dtype) for x in inputs])


class OnCpu:
    """An operation with its kernel, for tensors that are `described` alike."""

    def __init__(self, op: Operation, inputs: tuple[tuple[Any, Any], ...], specs: list[Spec], job: Job) -> None:
        self.inputs, self.specs, self._job = inputs, specs, job
        self.results = tuple([(y.shape, torch_type(y.dtype)) for y in op.results(*specs)])
        self.backward: dict[Any, Any] = {}  # by the inputs whose gradients are needed

    def __call__(self, inputs: Sequence[Array]) -> list[Array]:
        results = [recycling.empty(*y) for y in self.results]
        run_on_team(self._job, [_viewed(readable(y)) for y in inputs], list(map(_viewed, results)))
        return results


def _bound(op: Operation, inputs: tuple[tuple[Any, Any], ...], _engines: Any) -> OnCpu | None:
    specs = [Spec(tuple(shape), numpy_type(dtype)) for shape, dtype in inputs]
    return (job := kernel_job(op, specs, "numpy")) and OnCpu(op, inputs, specs, job)


_kept_bound = kept(_bound)


def bound(op: Operation, inputs: tuple[tuple[Any, Any], ...]) -> OnCpu | None:
    """Keep the jobs of quick work. Others may hold large tables."""
    often = op.shared or op.is_light or (op.linear_from == 0 and math.prod(inputs[0][0]) < _SMALL)
    return (_kept_bound if often else _bound)(op, inputs, dispatch.engines_for("numpy"))


def on_cpu(op: Operation, inputs: Sequence[Array]) -> OnCpu | None:
    """Return None if the tensors are elsewhere, or the CPU has no kernel for them."""
    return bound(op, described(inputs)) if memory_of(inputs[op.shared]) == "numpy" else None


def computed(op: Operation, inputs: Sequence[Array]) -> list[Array]:
    """Return results that have no history, and that share no memory with the inputs."""
    if call := on_cpu(op, inputs):
        return call(inputs)
    on_gpu = memory_of(inputs[op.shared]) == "cuda" and kernel_job(op, specs_of(inputs), "cuda")
    if on_gpu and (results := _on_cuda().computed(op, inputs)):
        return results
    with torch.no_grad():
        results = plain(op, *(x.detach() for x in inputs))
    return [y.contiguous().data for y in results]  # as views, they could not be changed in place
