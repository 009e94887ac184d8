"""The dual tree of images, with each sum of two trees written straight to its place."""

import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..._backends import Array
from ..._backends.workers import in_parallel
from ..._operations import Job, Spec, specs_of
from ..._operations.dualtree import DualTree
from ..portable.dualtree import ORIENTATIONS, decomposed, parts
from ..shared.levels import delivered
from .memory import empty, targets


def _to_complex(trees: Sequence[Sequence[Array]], directions: Array) -> None:
    @np.errstate(all="ignore")
    def task(start: int, stop: int) -> None:
        for z, (band, sign) in zip(directions[start:stop], ORIENTATIONS[start:stop], strict=True):
            aa, ab, ba, bb = (tree[band] for tree in trees)
            (np.subtract if sign > 0 else np.add)(aa, bb, out=z.real)
            (np.add if sign > 0 else np.subtract)(ba, ab, out=z.imag)

    in_parallel(task, 6, directions.nbytes)


def _to_trees(directions: Array) -> list[list[Array]]:
    trees = [[empty(directions.shape[1:], directions.real.dtype) for _ in range(3)] for _ in range(4)]

    @np.errstate(all="ignore")
    def task(start: int, stop: int) -> None:
        for tree, band in (divmod(i, 3) for i in range(start, stop)):
            p, q = (directions[ORIENTATIONS.index((band, sign))] for sign in (1, -1))
            pair = (p.imag, q.imag) if tree in (1, 2) else (q.real, p.real)
            (np.subtract if tree % 2 else np.add)(*pair, out=trees[tree][band])

    in_parallel(task, 12, directions.nbytes)
    return trees


def _turned(op: DualTree, trees: Sequence[Sequence[Array]]) -> Sequence[Sequence[Array]]:
    """Conjugate a level where `op` asks for that, in place. The imaginary parts come from the trees ab and ba."""
    for band in (*trees[1], *trees[2]) if op.conjugate else ():
        np.negative(band, out=band)
    return trees


def prepare_dual_tree(op: DualTree, *_: Spec) -> Job | None:
    at = min(op.axes)

    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        results = targets(op.results(*specs_of(inputs)), out)
        if op.inverse:
            each = parts(op, inputs[0], [_turned(op, _to_trees(np.moveaxis(z, at, 0))) for z in inputs[1:]])
            reduce(operator.iadd, each, np.add(next(each), next(each), out=results[0]))
        else:
            results[0][...], levels = decomposed(op, inputs[0])
            for level, z in zip(levels, results[1:], strict=True):
                _to_complex(_turned(op, level), np.moveaxis(z, at, 0))
        return delivered(results, out)

    return job if len(op.axes) == 2 else None
