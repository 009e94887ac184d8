"""Differentiate a function from arrays to a list of them, in JAX or PyTorch."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from .arrays import Array, kind
from .tables import torch_internals

Function = Callable[..., Sequence[Array]]


@contextmanager
def recordable(arrays: Sequence[Array]) -> Iterator[Sequence[Array]]:
    """Leave PyTorch's inference mode, in which every derivative would be 0, and yield arrays that autograd can save."""
    if kind(arrays[0]) == "jax" or not (torch := sys.modules["torch"]).is_inference_mode_enabled():
        yield arrays
        return
    with torch.inference_mode(False), torch.no_grad():
        yield [x.clone() for x in arrays]


def pushed_forward(function: Function, arrays: Sequence[Array], changes: Sequence[Array]) -> Sequence[Array]:
    if kind(arrays[0]) == "jax":
        return sys.modules["jax"].jvp(lambda *given: list(function(*given)), tuple(arrays), tuple(changes))[1]
    # PyTorch's forward mode has one state for all threads. So this is the adjoint of the adjoint.
    with (torch := sys.modules["torch"]).no_grad():
        blanks = list(map(torch.zeros_like, function(*arrays)))
    return pulled_back(lambda *cotangents: pulled_back(function, arrays, cotangents), blanks, changes)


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
