"""Filtering whose bands lie side by side in one array, as networks want them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._backends import Array
from . import Axes, Layout, Spec, inserted, without
from .filtering import Filtering, Select
from .plans import output_shape, with_batch_axis


def stacked_axes(item: Axes, place: int) -> Axes:
    """Return the axes of an item once it has a new one at `place`."""
    return (place, *(axis + (axis >= place) for axis in item))


@dataclass(frozen=True)
class Stacking(Filtering):
    """The bands of a level that `order` lists are one array, along a new axis at `place`.

    Either those are all details, and the approximation comes before the levels; or all bands, of a plan of one level.
    """

    place: int
    order: tuple[int, ...]

    @property
    def is_whole(self) -> bool:
        return 0 in self.order

    def results(self, *inputs: Spec) -> list[Spec]:
        shapes = [output_shape(self.first_shape(inputs), level) for level in self.plan]
        stacks = [] if self.inverse else [inserted(shape, self.place, len(self.order)) for shape in shapes]
        return [Spec(shape, inputs[0].dtype) for shape in shapes[-1:] * (self.inverse or not self.is_whole) + stacks]

    def first_shape(self, inputs: Sequence[Spec]) -> tuple[Any, ...]:
        return without(inputs[0].shape, self.place) if self.inverse and self.is_whole else inputs[0].shape

    def bands(self, arrays: Sequence[Array], select: Select) -> Sequence[Array]:
        apart, places = int(not self.is_whole), [self.order.index(band) for band in sorted(self.order)]
        return [*arrays[:apart], *(select(stack, self.place, i) for stack in arrays[apart:] for i in places)]

    def layout(self, *inputs: Spec) -> Layout:
        signal = [self.item_axes()]
        bands = signal * (not self.is_whole) + [stacked_axes(self.item_axes(), self.place)] * len(self.plan)
        return Layout(bands, signal) if self.inverse else Layout(signal, bands)

    def batched(self) -> "Stacking":
        return replace(self, plan=with_batch_axis(self.plan), place=self.place + 1)

    def reordered(self, arrays: Sequence[Array]) -> Sequence[Array]:
        return [arrays[0], *arrays[:0:-1]]
