"""Lend plain PyTorch CPU tensors to the NumPy engines, without a copy."""

import sys
from collections.abc import Sequence

import numpy as np

from ..._backends.arrays import Array, kind


def shares_with_numpy(arrays: Sequence[Array]) -> bool:
    """Tell whether these are CPU tensors that no gradient, tracer or function transform is following."""
    if kind(arrays[0]) != "torch":
        return False
    torch = sys.modules["torch"]
    if torch.compiler.is_compiling() or torch.jit.is_tracing():
        return False
    if torch.utils._python_dispatch.is_in_torch_dispatch_mode():  # such as make_fx, which must see each operation
        return False
    for x in arrays:
        if type(x) is not torch.Tensor or not x.is_cpu or x.requires_grad or torch._is_functional_tensor(x):
            return False
        try:
            to_numpy(x)
        except (RuntimeError, TypeError):  # inside torch.func a tensor has no memory of its own
            return False
        if torch.autograd.forward_ad.unpack_dual(x).tangent is not None:
            return False
    return True


def to_numpy(x: Array) -> Array:
    return x if isinstance(x, np.ndarray) else x.resolve_conj().resolve_neg().numpy()


def from_numpy(x: Array) -> Array:
    return sys.modules["torch"].from_numpy(x)
