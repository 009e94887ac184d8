"""Thresholds, and the statistics that choose them. Axes count from the end."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Axes, Operation, Spec, real_type, resized


def _broadcast(*lengths: Any) -> Any:
    """Comparing a symbolic length with 1 would rule that value out."""
    return next((n for n in lengths if not (isinstance(n, int) and n == 1)), 1)


@dataclass(frozen=True)
class Threshold(Operation):
    """Apply a rule to (x, threshold, other), which broadcast, and have as many dimensions or none.

    `other` is the substitute, or for the rule "firm" the upper threshold. Values and gradients are finite at zero.
    """

    rule: str

    elementwise = is_light = True

    def keeps_inputs(self) -> bool:
        """Where the slope depends on them, as in PyTorch's own `softshrink`."""
        return self.rule in ("soft", "garrote", "firm")

    def results(self, *inputs: Spec) -> list[Spec]:
        shape = tuple(_broadcast(*lengths) for lengths in zip(*(x.shape for x in inputs if x.shape), strict=True))
        return [Spec(shape, np.result_type(*(x.dtype for x in inputs)))]


@dataclass(frozen=True)
class _OfItems(Operation):
    axes: Axes

    is_light = True

    def item_axes(self) -> Axes:
        return self.axes

    def one_for_each(self, x: Spec) -> Spec:
        return Spec(resized(x.shape, self.axes, [1] * len(self.axes)), real_type(x.dtype))


@dataclass(frozen=True)
class MeanSquare(_OfItems):
    """Map (x, unit) to the mean of |x / unit|² over `axes`, which stay with length 1. `unit` is constant along them."""

    def results(self, *inputs: Spec) -> list[Spec]:
        return [self.one_for_each(inputs[0])]


@dataclass(frozen=True)
class BayesShrink(_OfItems):
    """Map (band, σ) to the band after its soft threshold of BayesShrink. σ is constant along `axes`."""

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]


@dataclass(frozen=True)
class MedianSize(_OfItems):
    """Map (detail, approximation) to the median of |detail| over `axes`, which stay with length 1.

    Flat regions hold no noise and do not count: there |detail| is at most tolerance · |approximation|. Nor do the edges
    between them, and if there is nothing else the result is 0. Along each axis, an edge is thinner than `reaches`, and
    the details at `centred` from either end may be 0 in noise too.
    """

    tolerance: float
    reaches: tuple[int, ...]
    centred: tuple[int, ...]

    def results(self, *inputs: Spec) -> list[Spec]:
        return [self.one_for_each(inputs[0])]
