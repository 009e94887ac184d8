"""Differentiate a function from arrays to a list of them, in JAX or PyTorch."""

import sys
from collections.abc import Callable, Sequence

from .arrays import Array, kind
from .tables import torch_internals

Function = Callable[..., Sequence[Array]]


def pushed_forward(function: Function, arrays: Sequence[Array], changes: Sequence[Array]) -> Sequence[Array]:
    if kind(arrays[0]) == "jax":
        jvp = sys.modules["jax"].jvp
    else:  # an expanded tensor cannot carry a tangent
        jvp, arrays = sys.modules["torch"].func.jvp, [x.contiguous() for x in arrays]
    return jvp(lambda *given: list(function(*given)), tuple(arrays), tuple(changes))[1]


def pulled_back(function: Function, arrays: Sequence[Array], cotangents: Sequence[Array]) -> Sequence[Array]:
    if kind(arrays[0]) == "jax" or torch_internals().transformations():
        if kind(arrays[0]) == "jax":
            vjp = sys.modules["jax"].vjp
        else:  # a saved tensor may have outlived its transformation, and PyTorch unwraps only one such layer at a time
            vjp, arrays = sys.modules["torch"].func.vjp, [x.view_as(x) for x in arrays]
        return vjp(lambda *given: list(function(*given)), *arrays)[1](list(cotangents))
    # `torch.func` refuses to work under the hooks for saved tensors, as in checkpointing.
    torch = sys.modules["torch"]
    again = torch.is_grad_enabled()
    with torch.enable_grad():
        arrays = [x.view_as(x) if x.requires_grad else x.detach().requires_grad_() for x in arrays]
        results = function(*arrays)
    if not (pairs := [pair for pair in zip(results, cotangents, strict=True) if pair[0].requires_grad]):
        return list(map(torch.zeros_like, arrays))
    results, cotangents = zip(*pairs, strict=True)
    return torch.autograd.grad(results, arrays, cotangents, create_graph=again, materialize_grads=True)
