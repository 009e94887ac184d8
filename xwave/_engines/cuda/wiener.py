"""Launch kernels/trees.cu and kernels/haar_wiener.cu: two launches for each level of either."""

import math
from collections.abc import Sequence

import numpy as np

from ..._operations import Job, Spec, resized
from ..._operations.wiener import HaarWiener, TreeShrink
from . import formulas
from .buffers import Buffer
from .programs import blocks_for, launch, listing, walk


def _dense(x: Buffer) -> Buffer:
    return formulas.in_order(x, range(len(x.shape)))


def _tree_shrink(op: TreeShrink, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    trees, parents = list(map(_dense, inputs[:4])), list(map(_dense, inputs[4:]))
    x, above = trees[0], (parents or trees)[0].shape
    arguments = [trees, parents or (None,) * 4, list(out), x.scratch((2, *x.shape), order=range(len(x.shape) + 1))]
    numbers = [np.array([op.floor, op.kinship, op.knee, 0]), walk([x.shape[-1], x.shape[-2], math.prod(x.shape[:-2])])]
    for name in ("tree_energies", "shrink_trees"):
        constants = {
            "real": x.dtype,
            "kWindow": op.window,
            "kParents": bool(parents),
            "kShrinks": name == "shrink_trees",
        }
        launch(
            name, ("trees",), constants, [arguments, numbers, above[:-3:-1], op.shift], blocks_for(math.prod(x.shape))
        )


def prepare_tree_shrink(op: TreeShrink, *_: Spec) -> Job:
    return listing(_tree_shrink, op)


def _haar_wiener(op: HaarWiener, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    (x, pilot), count, samples, steps = map(_dense, inputs), len(op.axes), 1, []
    items, result = math.prod(x.shape[:-count]), out[0]

    def run(name: str, arrays: Sequence[Buffer | None], box: Buffer, j: int, axes: Sequence[int], knee: float) -> None:
        places, shape = [-1 - axis for axis in axes], arrays[0].shape[: -count - 1 : -1]  # type: ignore[union-attr]
        constants = {
            "real": box.dtype,
            "kDims": count + 1,
            "kAxes": len(axes),
            "kPlaces": places,
            "kDown": name == "block_means",
        }
        numbers = np.array([knee, op.doubt, 1 if j else op.share, 0])
        threads = walk([*box.shape[: -count - 1 : -1], items])
        launch(
            name,
            ("haar_wiener",),
            constants,
            [list(arrays), numbers, threads, shape, 2**j],
            blocks_for(math.prod(box.shape)),
        )

    for j, axes in enumerate(op.axes_by_level()):
        shape = resized(x.shape, axes, [x.shape[axis] - 2**j for axis in axes])
        low, guide, estimate = (x.scratch(shape, order=range(len(shape))) for _ in range(3))
        run("block_means", [x, pilot, None, low, guide], low, j, axes, 0)
        last = j + 1 == max(op.levels)
        steps.append(
            ([x, pilot, low if last else estimate, result, None], result, j, axes, op.knee * 2 ** len(axes) / samples)
        )
        x, pilot, result, samples = low, guide, estimate, samples << len(axes)
    for step in reversed(steps):
        run("weigh_blocks", *step)


def prepare_haar_wiener(op: HaarWiener, *_: Spec) -> Job:
    return listing(_haar_wiener, op)
