"""Describe tensors as the engines know arrays."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import torch

from ..._backends import Array
from ..._backends.halves import BFLOAT16
from ..._checks import is_symbolic
from ..._operations import Spec


@cache
def numpy_type(dtype: Any) -> np.dtype[Any]:
    return BFLOAT16 if dtype == torch.bfloat16 else np.dtype(str(dtype).rpartition(".")[2])


@cache
def torch_type(dtype: np.dtype[Any]) -> Any:
    return torch.bfloat16 if dtype == BFLOAT16 else getattr(torch, dtype.name)


def specs_of(tensors: Sequence[Array], fixed: bool = False) -> list[Spec]:
    """If the lengths must be `fixed`, 2 stands for each symbolic one."""
    shapes = (tuple([2 if is_symbolic(n) else n for n in x.shape] if fixed else x.shape) for x in tensors)
    return [Spec(shape, numpy_type(x.dtype)) for shape, x in zip(shapes, tensors, strict=True)]


def readable(x: Array) -> Array:
    """Return a tensor whose memory holds its values. Autograd has zeros without any."""
    x = x.detach()  # that also unwraps one that has outlived `torch.func`
    return x.clone() if x.is_conj() or x.is_neg() or not x.data_ptr() else x
