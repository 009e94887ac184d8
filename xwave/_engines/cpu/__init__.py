"""The CPU engine: threaded SIMD kernels for NumPy arrays. Numba loads when the first kernel is needed."""

from collections.abc import Sequence

from ..._backends import Array
from ..levels import in_groups
from ..plan import Plan
from . import rows, slabs
from .compiled import FUSED_LEVELS


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if len(plan[0]) == 1 and rows.suits(inputs[-1], plan[0][0]):
        return in_groups(rows.run, inputs, plan, inverse, FUSED_LEVELS)
    return in_groups(slabs.run, inputs, plan, inverse)
