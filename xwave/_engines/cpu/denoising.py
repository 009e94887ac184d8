"""Denoising of items along the last axes: its last step writes straight to the result, and its gradient is in place."""

import math
from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._operations import Job, Spec, specs_of
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising
from ..._operations.derivatives import Gradient
from ..._operations.filtering import Filtering
from ..._operations.plans import other_order
from ..._signals.filling import filling_transposed
from ..portable.denoising import along_last_axes
from ..portable.irregular import gaps_of, level_of_patches, plugged
from ..portable.rules import visu
from ..shared.levels import delivered
from .shrinkage import Items, Median, bayes_slopes, threshold_slopes


def _suits(op: Denoising, x: Spec) -> bool:
    axes = op.item_axes()
    return op.is_decimated and axes[0] == len(x.shape) - len(axes)


def prepare_denoising(op: Denoising, x: Spec, *_: Spec) -> Job | None:
    job: Job = np.errstate(all="ignore")(lambda inputs, out: delivered([along_last_axes(op, *inputs, out=out)], out))
    return job if _suits(op, x) else None


def _gradients(
    op: Denoising, x: Array, sigma: Array | None, cotangent: Array, out: Sequence[Array] | None
) -> list[Array]:
    """Return those for `x` and for σ. Analysing `x` again costs less than keeping its bands would."""
    details, medians, low = list[Array](), dict[int, Median](), x
    patches = None
    for j, level in enumerate(op.forward):
        low, *bands = Filtering((level,), False)(low)
        for i in range(op.details) if op.per_level else [op.details - 1] if j == 0 and sigma is None else ():
            medians[len(details) + i] = Median(op.median_size(j, 1 + i, x.ndim), bands[i], low)
        if j == 0 and sigma is None:
            white = medians[op.details - 1].value / MEDIAN_MAGNITUDE[False] / op.gains[op.details - 1]
            patches = level_of_patches(x, op.median_size(0, op.details, x.ndim), bands[-1], low, white)
        details += bands
    sums = Filtering(op.inverse, True).adjoint(*specs_of([low]))(cotangent)

    count, of_sources = len(op.margins), dict[int, Array]()
    factor = visu(None, 1.0, (), math.prod(x.shape[-count:]))
    for i, (band, y) in enumerate(zip(details, sums[1:], strict=True)):
        # The noise in the band is `gain` times a median, or times σ.
        source = i if op.per_level else op.details - 1
        gain = op.gains[i] if sigma is not None else op.gains[i] / op.gains[source] / MEDIAN_MAGNITUDE[False]
        items, noise = Items(band, count), gain * (medians[source].value if sigma is None else sigma)
        if patches is not None:
            noise, gain = np.maximum(noise, least := patches * op.gains[i]), (gain * (noise > least)).ravel()
        if op.method == "bayes":
            of_noise = bayes_slopes(items, band, y, y, noise)
        else:
            of_noise = factor * threshold_slopes(items, "soft", band, y, y, factor * noise, 0)[0].sum(0)
        of_sources[source] = of_sources.get(source, 0) + gain * of_noise
    for i, median in medians.items():
        median.add_gradient(of_sources[i], sums[1 + i])
    (of_x,) = Filtering(op.forward, False).adjoint(*specs_of([x]))(*other_order(sums, op.forward), out=out)
    return [of_x] if sigma is None else [of_x, items.summed(of_sources[source], sigma)]


def prepare_denoising_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        first = out[:1] if out and op.wanted[0] == 0 else None
        x, sigma, cotangent = inputs[0], inputs[1] if op.count == 2 else None, inputs[-1]
        if (bad := gaps_of(x, axes := tuple(range(-len(op.of.margins), 0)))) is None:
            both = _gradients(op.of, x, sigma, cotangent, first)
        else:
            both = _gradients(op.of, plugged(x, bad, axes), sigma, np.where(bad, 0, cotangent), None)
            both[0] = np.where(bad, cotangent, filling_transposed(both[0], bad, op.of.item_axes()))
        return delivered([both[i] for i in op.wanted], out)

    return job if _suits(op.of, x) and x.dtype.kind == "f" and op.of.method in ("bayes", "visu") else None
