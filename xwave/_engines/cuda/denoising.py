"""Denoising in few launches: those of the two transforms, of one median, and two for all thresholds."""

import math
from collections.abc import Sequence

import numpy as np

from ..._operations import Job, Spec, real_type
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising
from ..._operations.plans import other_order, output_shape
from . import filtering, formulas, medians
from .buffers import Buffer
from .programs import Divisor, blocks_for, launch, listing

_IN_A_BLOCK, _MOST_PARTS = 2**12, 1024  # details; blocks for an item


def _shrink(details: Sequence[Buffer], items: int, sigma: Buffer, gains: Sequence[float], bayes: bool) -> None:
    """`sigma` has a row for each band or one for all, and a column for each item or one for all."""
    counts = [math.prod(x.shape) // items for x in details]
    parts = [min(blocks_for(count, _IN_A_BLOCK), _MOST_PARTS) for count in counts]
    blocks, spare = items * sum(parts), -len(details) % 16  # so that few depths need kernels of their own
    segments = [[Divisor(parts[i]), items * sum(parts[:i]), count] for i, count in enumerate(counts)]
    arguments = [
        *([*details, *[None] * spare], sigma, sigma.scratch((blocks,), order=[0]), np.array([*gains, *[0.0] * spare])),
        *(sigma.broadcast(sigma.shape).strides, segments + [[Divisor(1), blocks, 0]] * spare),
    ]
    constants = {"real": sigma.dtype, "kParts": 1 + (details[0].dtype.kind == "c"), "kBands": len(details) + spare}
    for name in ("measure", "shrink") if bayes else ("shrink",):
        stage = {"kBayes": bayes, "kMeasures": name == "measure"}
        launch(name, ("blocks", "shrinking"), constants | stage, arguments, blocks)


def _denoising(op: Denoising, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    x, axes = inputs[0], op.item_axes()
    order, samples = medians.items_last(len(x.shape), axes), math.prod(x.shape[axis] for axis in axes)
    items, magnitude = math.prod(x.shape) // samples, MEDIAN_MAGNITUDE[x.dtype.kind == "c"]

    # An estimate of the noise needs the approximation of its level. The other levels can run as one.
    apart = len(op.forward) if op.per_level else int(len(inputs) == 1)
    approximation, details, searches = x, list[Buffer](), []
    for j, plan in enumerate(filter(None, [*((level,) for level in op.forward[:apart]), op.forward[apart:]])):
        shapes = [output_shape(x.shape, level) for level in (plan[-1], *plan)]
        bands = [
            x.scratch(shape, order=order) for shape in [shapes[0], *(s for s in shapes[1:] for _ in range(op.details))]
        ]
        filtering.run(approximation.as_real(), [y.as_real() for y in bands], plan, False)
        approximation, details = bands[0], [*details, *bands[1:]]
        for band in range(1 if op.per_level else op.details, op.details + 1) if j < apart else ():
            searches.append((op.median_size(j, band, len(x.shape)), bands[band], approximation))

    if searches:
        sigma = x.scratch((len(searches), items), real_type(x.dtype), [0, 1])
        medians.run(searches, sigma)
        gains = [(1 if op.per_level else gain / op.gains[op.details - 1]) / magnitude for gain in op.gains]
    else:
        sigma, gains = inputs[1], list(op.gains)
        if count := math.prod(sigma.shape) - 1:
            sigma = formulas.in_order(sigma.broadcast([1 if i in axes else n for i, n in enumerate(x.shape)]), order)
        sigma = sigma._replace(shape=(1, items if count else 1), strides=(0, 1))
    factor = math.sqrt(2 * math.log(samples)) if op.method == "visu" else 1
    _shrink(details, items, sigma, [float(factor * gain) for gain in gains], op.method == "bayes")
    bands = other_order([approximation, *details], op.forward)
    filtering.run(out[0].as_real(), [y.as_real() for y in bands], op.inverse, True)


def prepare_denoising(op: Denoising, *_: Spec) -> Job | None:
    """SureShrink sorts, and the undecimated transform has margins. Those go operation by operation."""
    return listing(_denoising, op) if op.is_decimated and op.method != "sure" else None
