"""The quincunx transform, with a convolution for each pair of planes."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._operations.quincunx import Quincunx, Term
from ..shared.quincunx import on_planes
from .tensors import convolved


def _stencil(x: Array, terms: Sequence[Term], shape: tuple[int, int]) -> Array:
    weight = np.zeros((1, 1, x.shape[-2] - shape[0] + 1, x.shape[-1] - shape[1] + 1))
    for _, i, j, w in terms:
        weight[0, 0, i, j] = w
    return convolved(x.reshape(math.prod(x.shape[:-2]), 1, *x.shape[-2:]), weight, [1, 1]).reshape(
        *x.shape[:-2], *shape
    )


def quincunx(op: Quincunx, *inputs: Array) -> list[Array]:
    return on_planes(op, inputs, _stencil)
