"""Do an operation on real tensors, on the best engine for their memory."""

import sys
from collections.abc import Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch

from ..._backends import Array
from ..._checks import is_symbolic
from ..._engines import dispatch
from ..._operations import Operation, Spec
from ..kernels import kernel_job
from . import on_cuda, recycling


@cache
def numpy_type(dtype: Any) -> np.dtype[Any]:
    return np.dtype(str(dtype).rpartition(".")[2])


@cache
def torch_type(dtype: np.dtype[Any]) -> Any:
    return getattr(torch, dtype.name)


def specs_of(tensors: Sequence[Array], fixed: bool = False) -> list[Spec]:
    """If the lengths must be `fixed`, 2 stands for each symbolic one."""
    shapes = (tuple([2 if is_symbolic(n) else n for n in x.shape] if fixed else x.shape) for x in tensors)
    return [Spec(shape, numpy_type(x.dtype)) for shape, x in zip(shapes, tensors, strict=True)]


def memory_of(x: Array) -> str | None:
    """Name the library that can compute on the memory of `x`, if any."""
    return "numpy" if x.is_cpu else "cupy" if x.is_cuda and on_cuda.has_cupy() else None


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
    """Unlike `Tensor.numpy`, this leaves the memory able to grow. It takes a third of the time of DLPack."""
    x, dtype = x.detach(), numpy_type(x.dtype)
    if not x.numel():
        return np.empty(x.shape, dtype)
    if x.is_conj() or x.is_neg() or not x.data_ptr():  # autograd has zeros without memory
        x = x.clone()
    strides = None if x.is_contiguous() else tuple([n * dtype.itemsize for n in x.stride()])
    interface = {
        "version": 3,
        "shape": x.shape,
        "typestr": dtype.str,
        "data": (x.data_ptr(), False),
        "strides": strides,
    }
    return np.asarray(SimpleNamespace(__array_interface__=interface, owner=x))


def computed(op: Operation, inputs: Sequence[Array]) -> list[Array]:
    """Return results that have no history, and that share no memory with the inputs."""
    specs, like = specs_of(inputs), inputs[op.shared]
    if not (job := (memory := memory_of(like)) and kernel_job(op, specs, memory)):
        with torch.no_grad():
            results = plain(op, *(x.detach() for x in inputs))
        return [y.contiguous().data for y in results]  # as views, they could not be changed in place
    if memory == "cupy":
        with on_cuda.Lender(like.device, torch.cuda.current_stream(like.device)) as lender:
            return list(map(lender.take_back, job(list(map(lender.lend, inputs)), None)))
    results = [recycling.empty(y.shape, torch_type(y.dtype)) for y in op.results(*specs)]
    job(list(map(_viewed, inputs)), list(map(_viewed, results)))
    return results
