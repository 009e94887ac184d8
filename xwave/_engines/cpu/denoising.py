"""Decimated denoising: its last step writes straight to the result, and its gradient is in place."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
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
from ..portable.denoising import along_last_axes, with_items_last
from ..portable.irregular import PATCHY, gaps_of, level_of_patches, plugged
from ..portable.rules import visu
from ..portable.shrinkage import soft
from ..shared.levels import delivered
from .filtering import run
from .shrinkage import Items, Median, bayes_shrunk, bayes_slopes, threshold_slopes


def _has_kernels(op: Denoising, x: Spec) -> bool:
    return op.is_decimated and x.dtype.kind == "f" and op.method in ("bayes", "visu")


def _job(work: Callable[..., Sequence[Array]], op: Denoising, x: Spec) -> Job:
    """Make one of ``work(op, *inputs, out=)``, which takes items along the last axes."""
    is_last = op.item_axes()[0] == len(x.shape) - len(op.margins)

    @np.errstate(all="ignore")
    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        return delivered(work(op, *inputs, out=out) if is_last else with_items_last(work, op, *inputs), out)

    return job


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

    def may_have_gaps(self) -> bool:
        """The last approximation shows them at no cost."""
        return not np.isfinite(self.low).all()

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


def _denoised(
    op: Denoising, x: Array, sigma: Array | None = None, *, out: Sequence[Array] | None = None
) -> Sequence[Array]:
    bands = _Analysis(op, x, sigma) if _has_kernels(op, x) else None
    if not bands or bands.may_have_gaps():
        del bands
        return [along_last_axes(op, x, sigma, out=out)]
    bayes, factor = BayesShrink(tuple(range(-len(op.margins), 0))), _visu_factor(op, x)
    for y, (noise, _, _) in zip(bands.details, bands.noises(), strict=True):
        if op.method == "bayes":
            bayes_shrunk(bayes, Items(y, len(op.margins)), y, noise, y)
        else:
            soft(y, noise * factor, y)
    return run(other_order([bands.low, *bands.details], op.forward), op.inverse, True, out)


def prepare_denoising(op: Denoising, x: Spec, *_: Spec) -> Job | None:
    return _job(_denoised, op, x) if op.is_decimated else None


def _back_through(
    op: Denoising, bands: _Analysis, sigma: Array | None, cotangent: Array, out: Sequence[Array] | None
) -> list[Array]:
    """Return the gradients for the data and for σ."""
    factor, of_sources = _visu_factor(op, cotangent), dict[int, Array]()
    sums = run([cotangent], Filtering(op.inverse, True).adjoint(*specs_of([bands.low])).plan, False)
    for band, y, (noise, source, slope) in zip(bands.details, sums[1:], bands.noises(), strict=True):
        items = Items(band, len(op.margins))
        if op.method == "bayes":
            of_noise = bayes_slopes(items, band, y, y, noise)
        else:
            of_noise = factor * threshold_slopes(items, "soft", band, y, y, factor * noise, 0)[0].sum(0)
        of_sources[source] = of_sources.get(source, 0) + slope * of_noise
    for i, median in bands.medians.items():
        median.add_gradient(of_sources[i], sums[1 + i])
    adjoint = Filtering(op.forward, False).adjoint(*specs_of([cotangent]))
    (of_x,) = run(other_order(sums, op.forward), adjoint.plan, True, out)
    return [of_x] if sigma is None else [of_x, items.summed(of_sources[source], sigma)]


def _gradients(wanted: Sequence[int], op: Denoising, *inputs: Array, out: Sequence[Array] | None = None) -> list[Array]:
    """Analysing the data again costs less than keeping its bands would."""
    x, sigma, cotangent = inputs[0], inputs[1] if len(inputs) == 3 else None, inputs[-1]
    bands, axes = _Analysis(op, x, sigma), tuple(range(-len(op.margins), 0))
    if not bands.may_have_gaps() or (bad := gaps_of(x, axes)) is None:
        both = _back_through(op, bands, sigma, cotangent, out[:1] if out and wanted[0] == 0 else None)
    else:
        bands = _Analysis(op, plugged(x, bad, axes), sigma)
        both = _back_through(op, bands, sigma, np.where(bad, 0, cotangent), None)
        both[0] = np.where(bad, cotangent, filling_transposed(both[0], bad, op.item_axes()))
    return [both[i] for i in wanted]


def prepare_denoising_gradient(op: Gradient, x: Spec, *_: Spec) -> Job | None:
    return _job(partial(_gradients, op.wanted), op.of, x) if _has_kernels(op.of, x) else None
