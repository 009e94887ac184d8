"""Rotations of the channels of an item. Its axes are the last `count`, and the channels lie just before them."""

from dataclasses import dataclass

from . import Layout, Operation, Spec


@dataclass(frozen=True)
class Mixing(Operation):
    """Map (x, M) to M @ x, where M has the shape (batch, channels, channels)."""

    count: int

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]

    def layout(self, *inputs: Spec) -> Layout:
        item = tuple(range(-self.count - 1, 0))
        return Layout([item, (-2, -1)], [item])


@dataclass(frozen=True)
class PrincipalAxes(Operation):
    """Map (x, units, scale) to (M @ x, the inverse of M).

    M divides the channels by their `units`, and then rotates them so that the steps between samples are uncorrelated.
    The `scale` of each item only keeps the squares of those steps in range.
    """

    count: int

    def results(self, *inputs: Spec) -> list[Spec]:
        (shape, dtype), *_ = inputs
        return [inputs[0], Spec((*shape[: -self.count], shape[-self.count - 1]), dtype)]

    def layout(self, *inputs: Spec) -> Layout:
        item = tuple(range(-self.count - 1, 0))
        return Layout([item, (-1,), item], [item, (-2, -1)])
