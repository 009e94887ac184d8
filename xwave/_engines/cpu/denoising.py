"""Denoising of items along the last axes: its last step writes straight to the result, and its gradient is in place."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations import Job, Spec, specs_of
from ..._operations.denoising import MEDIAN_MAGNITUDE, Denoising
from ..._operations.derivatives import Gradient
from ..._operations.filtering import Filtering
from ..._operations.plans import other_order
from ..._operations.shrinkage import BayesShrink
from ..._signals.filling import filling_transposed
from ..portable.denoising import along_last_axes
from ..portable.irregular import PATCHY, gaps_of, level_of_patches, plugged
from ..portable.rules import visu
from ..portable.shrinkage import soft
from ..shared.levels import delivered
from .filtering import run
from .shrinkage import Items, Median, bayes_shrunk, bayes_slopes, threshold_slopes


def _suits(op: Denoising, x: Spec) -> bool:
    axes = op.item_axes()
    return op.is_decimated and axes[0] == len(x.shape) - len(axes)


def _has_kernels(op: Denoising, x: Spec) -> bool:
    return x.dtype.kind == "f" and op.method in ("bayes", "visu")


class _Analysis:
    """The bands of real data, and the noise in each detail. Details count from the finest."""

    def __init__(self, op: Denoising, x: Array, sigma: Array | None) -> None:
        self._op, self._sigma, self._patches = op, sigma, None
        self.details, self.medians, self.low = list[Array](), dict[int, Median](), x
        # An estimate of the noise needs the approximation of its level. The other levels can run as one.
        apart, last = len(op.forward) if op.per_level else int(sigma is None), op.details - 1
        for j in range(apart):
            self.low, *bands = run([self.low], op.forward[j : j + 1], False)
            for i in range(op.details) if op.per_level else [last]:
                self.medians[j * op.details + i] = Median(op.median_size(j, 1 + i, x.ndim), bands[i], self.low)
            if j == 0 and self.medians[last].least_share < PATCHY:
                white = self._deviation(last) / op.gains[last]
                self._patches = level_of_patches(x, op.median_size(0, op.details, x.ndim), bands[-1], self.low, white)
            self.details += bands
        if apart < len(op.forward):
            self.low, *bands = run([self.low], op.forward[apart:], False)
            self.details += bands

    def _deviation(self, i: int) -> Array:
        return self.medians[i].value / MEDIAN_MAGNITUDE[False]

    def noises(self) -> Iterator[tuple[Array, int, Any]]:
        """Yield each detail's noise, the detail whose median gave it, and its slope over that median, or over σ."""
        op, last = self._op, self._op.details - 1
        white = self._deviation(last) / op.gains[last] if self._sigma is None else self._sigma
        for i, gain in enumerate(op.gains):
            source, noise = (i, self._deviation(i)) if op.per_level else (last, white * gain)
            slope = gain / op.gains[source] / MEDIAN_MAGNITUDE[False] if self._sigma is None else gain
            if self._patches is not None:
                noise, slope = np.maximum(noise, least := self._patches * gain), (slope * (noise > least)).ravel()
            yield noise, source, slope


def _visu_factor(op: Denoising, x: Array) -> float:
    return visu(None, 1.0, (), math.prod(x.shape[-len(op.margins) :]))


def _denoised(op: Denoising, x: Array, sigma: Array | None, out: Sequence[Array] | None) -> Array | None:
    """Return None if `x` may have gaps. The last approximation shows them at no cost."""
    bands = _Analysis(op, x, sigma)
    if not np.isfinite(bands.low).all():
        return None
    bayes, factor = BayesShrink(tuple(range(-len(op.margins), 0))), _visu_factor(op, x)
    for y, (noise, _, _) in zip(bands.details, bands.noises(), strict=True):
        if op.method == "bayes":
            bayes_shrunk(bayes, Items(y, len(op.margins)), y, noise, y)
        else:
            soft(y, noise * factor, y)
    return run(other_order([bands.low, *bands.details], op.forward), op.inverse, True, out)[0]


def prepare_denoising(op: Denoising, spec: Spec, *_: Spec) -> Job | None:
    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        x, sigma = inputs[0], inputs[1] if len(inputs) == 2 else None
        y = _denoised(op, x, sigma, out) if _has_kernels(op, spec) else None
        return delivered([along_last_axes(op, x, sigma, out=out) if y is None else y], out)

    return job if _suits(op, spec) else None


def _gradients(
    op: Denoising, x: Array, sigma: Array | None, cotangent: Array, out: Sequence[Array] | None
) -> list[Array]:
    """Return those for `x` and for σ. Analysing `x` again costs less than keeping its bands would."""
    bands, factor, of_sources = _Analysis(op, x, sigma), _visu_factor(op, x), dict[int, Array]()
    sums = Filtering(op.inverse, True).adjoint(*specs_of([bands.low]))(cotangent)
    for band, y, (noise, source, slope) in zip(bands.details, sums[1:], bands.noises(), strict=True):
        items = Items(band, len(op.margins))
        if op.method == "bayes":
            of_noise = bayes_slopes(items, band, y, y, noise)
        else:
            of_noise = factor * threshold_slopes(items, "soft", band, y, y, factor * noise, 0)[0].sum(0)
        of_sources[source] = of_sources.get(source, 0) + slope * of_noise
    for i, median in bands.medians.items():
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

    return job if _suits(op.of, x) and _has_kernels(op.of, x) else None
