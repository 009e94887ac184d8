"""Launch kernels/median.cu."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._operations.shrinkage import MedianSize
from . import formulas
from .buffers import Buffer
from .programs import Declined, Divisor, blocks_for, launch, walk

_THREADS, _IN_A_BLOCK = 256, 2**13  # details
_STEPS = {False: 8, True: 11}  # bits, for items that are whole or divided among blocks


def items_last(ndim: int, axes: Sequence[int]) -> list[int]:
    """Return the order of axes in which each item is contiguous."""
    item = [axis % ndim for axis in axes]
    return [*(axis for axis in range(ndim) if axis not in item), *item]


def run(searches: Sequence[tuple[MedianSize, Buffer, Buffer]], medians: Buffer) -> None:
    """Find a median for each search and item. A search has a detail and an approximation, whose items lie last."""
    ops, details, approximations = map(list, zip(*searches, strict=True))
    op, shapes = ops[0], [[x.shape[axis] for axis in reversed(ops[0].axes)] for x in details]
    most, rows, real = max(map(math.prod, shapes)), math.prod(medians.shape), medians.dtype
    if most >= 2**32:
        raise Declined
    parts = blocks_for(most, _IN_A_BLOCK) if most > 2 * _IN_A_BLOCK else 1
    step, progress = _STEPS[parts > 1], None
    passes = blocks_for(8 * real.itemsize - 1, step)
    if parts > 1:
        progress = medians.scratch((rows * (8 + 2 * 2**step + 2),), np.float32, [0])  # the structure `Progress`
        formulas.run("clear", "0", [], progress)
    constants = {"real": real, "kParts": 1 + (details[0].dtype.kind == "c"), "kBands": len(ops), "kAxes": len(op.axes)}
    constants |= {"kStep": step, "kDivided": parts > 1}
    tolerances = np.array([each.tolerance for each in ops] + [0.0] * (len(ops) % 2), float)
    for span in [(i, i + 1) for i in range(passes)] if parts > 1 else [(0, passes)]:
        arguments: list[Any] = [
            details,
            approximations,
            medians,
            progress,
            tolerances,
            Divisor(parts),
            Divisor(rows // len(ops)),
        ]
        arguments += [span, op.reaches[::-1], op.centred[::-1], list(map(walk, shapes))]
        launch("median", ("blocks", "median"), constants, arguments, rows * parts, _THREADS)
