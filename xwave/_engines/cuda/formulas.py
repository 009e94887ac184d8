"""Launch kernels/formula.cu: a formula at each point of arrays that broadcast, or its sum over some axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .buffers import Buffer, Dims
from .programs import THREADS, Divisor, blocks_for, launch, sum_type, walk

_OPERANDS, _AT_ONCE = 4, 4
_TERMS_IN_A_THREAD, _ENOUGH_THREADS = 32, 2**17


def _numbers(dims: Dims, x: Buffer | None) -> list[int]:
    return [stride * (1 + (x.dtype.kind == "c")) for stride in dims.strides(x)] if x else [0] * dims.count


def run(name: str, formula: str, operands: Sequence[Buffer], result: Buffer) -> None:
    """Evaluate a formula in the operands x, t, other and g, and sum it along the axes that `result` lacks.

    Only x may be complex. A sum is real, and its result is contiguous.
    """
    shape = np.broadcast_shapes(result.shape, *(x.shape for x in operands))
    spread, target = [x.broadcast(shape) for x in operands], result.broadcast(shape)
    order = (spread[0] if spread else target).order
    kept = Dims([target, *spread], [axis for axis in order if result.shape[axis] == shape[axis]])
    summed = Dims([target, *spread], [axis for axis in order if result.shape[axis] != shape[axis]])
    points, terms = math.prod(kept.extents()), math.prod(summed.extents())
    # A block shares a sum whose terms are neighbours in memory. Else neighbouring threads take neighbouring sums.
    team = THREADS if terms >= THREADS // 2 and summed.strides(spread[0])[0] == 1 else 1
    parts = max(min(terms // (team * _TERMS_IN_A_THREAD), _ENOUGH_THREADS // (points * team)), 1)
    partial = result.scratch((parts, *result.shape), order=range(len(shape) + 1)) if parts > 1 else result
    given: list[Any] = [*spread, *[None] * (_OPERANDS - len(spread))]
    constants = {
        **{"real": sum_type(result.dtype), "FORMULA": formula, "kParts": 1 + (result.dtype.kind == "c")},
        **{"kByValue": sum(1 << i for i, x in enumerate(given) if x is None or x.memory.by_value)},
        **{"kDims": kept.count, "kSummedDims": summed.count, "kSummed": terms > 1, "kTeam": team, "kAtOnce": _AT_ONCE},
    }
    arguments = [given, partial, walk(kept.extents()), walk(summed.extents()), Divisor(points), parts]
    arguments += [_numbers(kept, target), [_numbers(dims, x) for dims in (kept, summed) for x in given]]
    blocks = blocks_for(points * parts * team) if terms > 1 else blocks_for(points, _AT_ONCE * THREADS)
    launch(name, ("blocks", "formula"), constants, arguments, blocks)
    if parts > 1:
        run("sum", "x", [partial], result._replace(shape=(1, *result.shape), strides=(0, *result.strides)))


def in_order(x: Buffer, order: Sequence[int]) -> Buffer:
    """Return `x`, or a copy, with its axes contiguous in `order`."""
    copy = x.scratch(x.shape, order=order)
    if all(a == b or n == 1 for a, b, n in zip(x.strides, copy.strides, x.shape, strict=True)):
        return x
    run("copy", "x", [x], copy)
    return copy
