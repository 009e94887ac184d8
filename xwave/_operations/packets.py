"""A whole level of wavelet packets."""

from dataclasses import dataclass, replace

import numpy as np

from .._backends import Array
from . import Layout, Operation, Spec, inserted, without
from .filtering import Filtering
from .plans import Plan, lengths_along, output_shape, transposed, with_batch_axis
from .stacking import stacked_axes


def frequency_order(level: int, axes: int = 1) -> Array:
    """Return the natural index of each packet by rising frequency, which rises fastest along the last axis.

    Along each axis that is a Gray code, as each detail is mirrored. A natural index has the axes' bits in turn.
    """
    gray = np.arange(2**level) ^ (np.arange(2**level) >> 1)
    spread = order = sum(((gray >> j & 1) << j * axes for j in range(level)), 0 * gray)
    for _ in range(axes - 1):
        order = np.add.outer(2 * order, spread).ravel()
    return order


@dataclass(frozen=True)
class Packets(Operation):
    """Split all bands at each level of a plan, or merge them. Their axis lies just before the first of the plan's."""

    plan: Plan
    inverse: bool
    by_frequency: bool

    linear_from = 0
    composite = local = True

    @property
    def axis(self) -> int:
        return min(p.axis for p in self.plan[0])

    def results(self, *inputs: Spec) -> list[Spec]:
        ((shape, dtype),), count = inputs, 2 ** sum(map(len, self.plan))
        shape = output_shape(without(shape, self.axis) if self.inverse else shape, self.plan[-1])
        return [Spec(shape if self.inverse else inserted(shape, self.axis, count), dtype)]

    def layout(self, *inputs: Spec) -> Layout:
        signal = tuple(p.axis for p in self.plan[0])
        packets = stacked_axes(signal, self.axis)
        return Layout([packets], [signal]) if self.inverse else Layout([signal], [packets])

    def batched(self) -> "Packets":
        return replace(self, plan=with_batch_axis(self.plan))

    def adjoint(self, *inputs: Spec) -> "Packets":
        lengths = lengths_along(self.plan, without(inputs[0].shape, self.axis) if self.inverse else inputs[0].shape)
        return replace(self, plan=transposed(self.plan, self.inverse, lengths), inverse=not self.inverse)

    def is_static(self) -> bool:
        return Filtering(self.plan, self.inverse).is_static()
