"""The few things that this engine asks of PyTorch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from ..._backends import Array, torch_internals
from ..._backends.dense import without_autocast
from ..._backends.tables import tensor_table
from ..._operations import Job, Operation
from ..shared.levels import as_job


def table(values: Any, like: Array) -> Array:
    """Return a host array beside the real tensor `like`. Do not write to it."""
    values = np.asarray(values)
    return tensor_table(values.astype(f"f{like.element_size()}") if values.dtype.kind == "f" else values, like)


def convolved(
    x: Array, weight: Array, stride: Sequence[int], dilation: Any = None, padding: Any = None, transposed: bool = False
) -> Array:
    """Convolve `x` (batch, channels, ...) in the precision of its dtype. All groups of channels share `weight`."""
    groups, none = int(x.shape[1]) // weight.shape[not transposed], [0] * len(stride)
    if isinstance(weight, np.ndarray):
        weight = table(np.concatenate([weight] * groups), x)
    elif groups > 1:
        weight = torch.cat([weight] * groups)
    geometry = list(stride), padding or none, dilation or [1] * len(stride), transposed, none, groups
    with without_autocast(x):
        return torch_internals.convolution(x, weight, *geometry)


def on_real_tensors(function: Callable[..., Sequence[Array]], op: Operation) -> Job:
    """Make a job of ``function(op, ndim, *inputs)``, for real weights. Complex data has a further last axis there."""

    def run(op: Operation, *arrays: Array) -> Sequence[Array]:
        taps, data = arrays[: op.shared], arrays[op.shared :]
        if not data[0].is_complex():
            return function(op, data[0].ndim, *arrays)
        results = function(op, data[0].ndim, *taps, *(torch.view_as_real(x.resolve_conj()) for x in data))
        return [torch.complex(y[..., 0], y[..., 1]) for y in results]

    return as_job(run, op)
