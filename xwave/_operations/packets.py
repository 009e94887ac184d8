"""A whole level of wavelet packets."""

from dataclasses import dataclass, replace

import numpy as np

from .._backends import Array
from . import Layout, Operation, Spec, inserted, without
from .filtering import Filtering
from .plans import Plan, output_shape, transposed, with_batch_axis


def frequency_order(level: int) -> Array:
    """Return the natural index of each packet by rising frequency: a Gray code, as each detail is mirrored."""
    return np.arange(2**level) ^ (np.arange(2**level) >> 1)


@dataclass(frozen=True)
class Packets(Operation):
    """Split both bands at each level of a plan for one axis, or merge them. Their axis lies just before that one."""

    plan: Plan
    inverse: bool
    by_frequency: bool

    linear_from = 0
    composite = local = True

    @property
    def axis(self) -> int:
        return self.plan[0][0].axis

    def results(self, *inputs: Spec) -> list[Spec]:
        ((shape, dtype),) = inputs
        shape = output_shape(without(shape, self.axis) if self.inverse else shape, self.plan[-1])
        return [Spec(shape if self.inverse else inserted(shape, self.axis, 2 ** len(self.plan)), dtype)]

    def layout(self, *inputs: Spec) -> Layout:
        signal, packets = [(self.axis,)], [(self.axis, self.axis + 1)]
        return Layout(packets, signal) if self.inverse else Layout(signal, packets)

    def batched(self) -> "Packets":
        return replace(self, plan=with_batch_axis(self.plan))

    def adjoint(self, *inputs: Spec) -> "Packets":
        n = int(inputs[0].shape[self.axis + self.inverse])
        return replace(self, plan=transposed(self.plan, self.inverse, (n,)), inverse=not self.inverse)

    def is_static(self) -> bool:
        return Filtering(self.plan, self.inverse).is_static()
