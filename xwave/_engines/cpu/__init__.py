"""The CPU engine: threaded SIMD kernels for NumPy arrays. Numba loads when the first kernel is needed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Plan
from ..plan.levels import Job, in_groups
from . import rows, slabs
from .compiled import FUSED_LEVELS


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if rows.suits(inputs[-1].shape, inputs[-1].dtype, plan[0]):
        return in_groups(rows.run, inputs, plan, inverse, FUSED_LEVELS)
    return in_groups(slabs.run, inputs, plan, inverse)


def prepare(shapes: tuple[tuple[int, ...], ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job | None:
    if len(plan) <= FUSED_LEVELS and rows.suits(shapes[-1], dtype, plan[0]):
        return rows.prepare(shapes, dtype, plan, inverse)
    return None
