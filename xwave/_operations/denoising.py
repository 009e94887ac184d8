"""Denoising by soft thresholds on the details."""

import math
from dataclasses import dataclass, replace
from typing import Any

from . import Axes, Operation, Spec, from_end, real_type, resized
from .plans import Plan, has_host_taps, with_batch_axis
from .shrinkage import MedianSize

METHODS = ("bayes", "visu", "sure", "wiener")
# The median magnitude of Gaussian noise of variance 1, real and complex.
MEDIAN_MAGNITUDE = {False: 0.6744897501960817, True: math.sqrt(math.log(2))}
_WIDEST_EDGE = 12  # details; a longer filter spreads an edge further, but faintly


@dataclass(frozen=True)
class Denoising(Operation):
    """Map x, or (x, σ) with one σ for each item, to the estimate.

    The undecimated transform is periodic, so x first gains mirrored `margins`, which keep the jump where it wraps away
    from the data. The plans are for that longer array.
    """

    forward: Plan
    inverse: Plan
    margins: tuple[int, ...]  # for each pass of a level
    method: str
    per_level: bool
    gains: tuple[Any, ...]  # of each detail for white noise, from the finest
    tolerances: tuple[float, ...]  # of each detail of a level; see `MedianSize`

    composite = True

    @property
    def details(self) -> int:
        """The number in a level."""
        return 2 ** len(self.margins) - 1

    @property
    def is_decimated(self) -> bool:
        return self.forward[0][0].step == 2

    def margins_by_axis(self) -> dict[int, int]:
        return {p.axis: margin for p, margin in zip(self.forward[0], self.margins, strict=True) if margin}

    def inside(self, shape: tuple[int, ...]) -> tuple[slice, ...]:
        """Return where data of `shape` lies between its margins."""
        margins = self.margins_by_axis()
        return tuple(slice(margins[i], margins[i] + n) if i in margins else slice(None) for i, n in enumerate(shape))

    def median_size(self, level: int, band: int, ndim: int) -> MedianSize:
        """Return what estimates the noise in a band. Levels count from 0, and a level's details from 1."""
        passes, spacing = sorted(self.forward[0], key=lambda p: p.axis), 1 if self.is_decimated else 2 << level
        return MedianSize(
            tuple(from_end(p.axis, ndim) for p in passes),
            self.tolerances[band - 1],
            tuple(min(p.length // 2, _WIDEST_EDGE) * spacing for p in passes),
            # An antisymmetric filter that is centred on a mirrored end gives 0.
            tuple((p.length - 1) // 4 if self.is_decimated else 0 for p in passes),
        )

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]

    def item_axes(self) -> Axes:
        return tuple(sorted(p.axis for p in self.forward[0]))

    def batched(self) -> "Denoising":
        return replace(self, forward=with_batch_axis(self.forward), inverse=with_batch_axis(self.inverse))

    def is_static(self) -> bool:
        return has_host_taps(self.forward)


@dataclass(frozen=True)
class NoiseLevel(Operation):
    """Map x to the σ that the one level `of` a denoising estimates. The axes of an item stay, with length 1."""

    of: Denoising

    composite = True

    def results(self, *inputs: Spec) -> list[Spec]:
        (shape, dtype), axes = inputs[0], self.item_axes()
        return [Spec(resized(shape, axes, [1] * len(axes)), real_type(dtype))]

    def item_axes(self) -> Axes:
        return self.of.item_axes()

    def batched(self) -> "NoiseLevel":
        return NoiseLevel(self.of.batched())

    def is_static(self) -> bool:
        return self.of.is_static()
