"""The dual tree of images, with each sum of two trees written straight to its place."""

import math
import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec, real_type, specs_of, without
from ..._operations.dualtree import DualTree
from ..portable.dualtree import ORIENTATIONS, decomposed, parts
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, empty, targets


def _orient(op: DualTree, trees: Sequence[Sequence[Array]], z: Array) -> None:
    """Write the level `z` from each tree's details, or in an inverse those from it."""
    items = math.prod(z.shape[: min(op.axes)])
    numbers = contiguous(z).reshape(items, len(ORIENTATIONS), -1).view(real_type(z.dtype))
    for band in range(3):
        arrays = *(contiguous(tree[band]).reshape(items, -1) for tree in trees), numbers
        pair = [ORIENTATIONS.index((band, sign)) for sign in (1, -1)]
        _core.orient(arrays, pair, op.inverse, op.conjugate, threads_for(z.nbytes))


def _trees_of(op: DualTree, z: Array) -> list[list[Array]]:
    trees = [[empty(without(z.shape, min(op.axes)), real_type(z.dtype)) for _ in range(3)] for _ in range(4)]
    _orient(op, trees, z)
    return trees


def prepare_dual_tree(op: DualTree, *_: Spec) -> Job | None:
    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(op.results(*specs_of(inputs)), out)
        if op.inverse:
            each = parts(op, inputs[0], [_trees_of(op, z) for z in inputs[1:]])
            reduce(operator.iadd, each, np.add(next(each), next(each), out=results[0]))
        else:
            results[0][...], levels = decomposed(op, inputs[0])
            for level, z in zip(levels, results[1:], strict=True):
                _orient(op, level, z)
        return delivered(results, out)

    return job if len(op.axes) == 2 else None
