"""PyTorch's bridge: any operation on a tensor's own memory, by our kernels for CPUs and GPUs, with its derivatives."""

from collections.abc import Sequence
from typing import Any

import torch

from ..._backends import Array, torch_internals
from ..._backends.arrays import require_one_device
from ..._engines import dispatch
from ..._operations import Operation
from ..._operations.derivatives import Gradient
from ..kernels import has_gradient_kernel, kernel_job
from .derivatives import differentiable, ordinarily
from .distributed import is_distributed, on_each_rank
from .memory import are_ordinary, memory_of, plain
from .types import specs_of


def _needs_plain_form(op: Operation, inputs: Sequence[Array], active: Sequence[str]) -> bool:
    """Tell whether the program must run without xwave, or PyTorch is doing what our rules do not cover."""
    if torch.compiler.is_exporting() or dispatch.forced_engine() == "portable":
        return True
    # `functionalize` has no rule for an autograd.Function, and forward mode does not see into another's rule.
    if "Functionalize" in active or active.count("Jvp") > 1 or any(map(torch_internals.is_wrapper_subclass, inputs)):
        return True
    if op.linear_from != 0 and torch_internals.is_forward_mode():
        return True
    if (memory := memory_of(x := inputs[op.shared])) is None:
        # A compiler can see into the plain form. But it would let cuDNN's convolutions drop to TF32.
        return op.linear_from is None or isinstance(op, Gradient) or (torch_internals.is_stand_in(x) and not x.is_cuda)
    if isinstance(op, Gradient):  # autograd, which makes its plain form, does not work inside an operator
        return kernel_job(op, specs_of(inputs, True), memory) is None
    if op.linear_from is not None:
        return False
    if "Grad" in active or (torch.is_grad_enabled() and any(x.requires_grad for x in inputs)):
        return not has_gradient_kernel(op, specs_of(inputs, True), memory)
    return op.composite and memory == "cuda" and kernel_job(op, specs_of(inputs, True), memory) is None


def signature(arrays: Sequence[Any]) -> tuple[Any, ...] | None:
    """Return all that the checks of a call can depend on, if these are tensors that nothing traces."""
    if (
        all(type(x) is torch.Tensor and not x.is_nested for x in arrays)
        and torch_internals.is_eager()
        and not torch.jit.is_tracing()
    ):
        return tuple([(x.shape, x.dtype, x.device, x.layout) for x in arrays])
    return None


def run(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    if are_ordinary(inputs) and (results := ordinarily(op, inputs)):
        return results
    require_one_device(inputs, "the arrays")
    if any(x.layout != torch.strided for x in inputs):
        raise TypeError("xwave needs dense tensors; call to_dense() first")
    if any(map(is_distributed, inputs)):
        return on_each_rank(op, inputs)
    x, active = inputs[op.shared], torch_internals.transformations()
    dispatch.require_forced(op, "torch", "numpy" if x.is_cpu else "cuda" if x.is_cuda else None)
    return plain(op, *inputs) if _needs_plain_form(op, inputs, active) else differentiable(op, inputs, bool(active))
