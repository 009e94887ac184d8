"""The PyTorch engine: a plan is the operator `xwave::plan`, whose kernels are the engines of NumPy and CuPy.

PyTorch then decides when memory exists, and hands it to a kernel.
"""

from collections.abc import Sequence

from ..._backends import Array
from ..plan import Pass, Plan, has_host_taps
from ..plan.levels import axis_by_axis
from .derivatives import apply
from .operator import encode, stacked_taps


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    if has_host_taps(plan):
        return apply(inputs, None, encode(plan), inverse)

    def one_pass(p: Pass, *arrays: Array) -> Sequence[Array]:  # which is linear in its taps too
        return apply(arrays, stacked_taps(p), encode(((p,),)), len(arrays) == 2)

    return axis_by_axis(lambda x, p: one_pass(p, x), lambda lo, hi, p: one_pass(p, lo, hi)[0], inputs, plan, inverse)
