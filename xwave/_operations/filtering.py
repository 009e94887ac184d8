"""Filtering by a plan: the decimated and the undecimated transforms, their inverses and their adjoints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from .._backends import Array, namespace
from . import Axes, Operation, Spec
from .plans import (
    Pass,
    Plan,
    are_complex,
    has_host_taps,
    lengths_along,
    other_order,
    output_shapes,
    transposed,
    with_batch_axis,
)

# select(x, axis, i) is a view of slice i along an axis, without that axis.
Select: TypeAlias = Callable[[Array, int, int], Array]


def select(x: Array, axis: int, i: int) -> Array:
    return x[(slice(None),) * axis + (i, ...)]


@dataclass(frozen=True)
class Filtering(Operation):
    """Analysis maps a signal to ``[approximation, *details]``, in the order of the plan; synthesis maps those back."""

    plan: Plan
    inverse: bool

    linear_from = 0

    def results(self, *inputs: Spec) -> list[Spec]:
        dtype = inputs[self.shared].dtype
        return [Spec(shape, dtype) for shape in output_shapes(self.first_shape(inputs), self.plan, self.inverse)]

    def first_shape(self, inputs: Sequence[Spec]) -> tuple[Any, ...]:
        """Return that of the signal, or in synthesis of the approximation."""
        return inputs[self.shared].shape

    def bands(self, arrays: Sequence[Array], select: Select) -> Sequence[Array]:
        """Return each band in the results of analysis or the inputs of synthesis."""
        return arrays

    def item_axes(self) -> Axes:
        return tuple([p.axis for p in self.plan[0]])

    def batched(self) -> "Filtering":
        return replace(self, plan=with_batch_axis(self.plan))

    def adjoint(self, *inputs: Spec) -> "Filtering":
        lengths = lengths_along(self.plan, self.first_shape(inputs))
        return replace(self, plan=transposed(self.plan, self.inverse, lengths), inverse=not self.inverse)

    def reordered(self, arrays: Sequence[Array]) -> Sequence[Array]:
        return other_order(arrays, self.plan)

    def is_static(self) -> bool:
        """No level, complex taps, and taps that are arrays all come down to other calls."""
        return bool(self.plan) and has_host_taps(self.plan) and not any(map(is_complex_pass, self.plan[0]))


def is_complex_pass(p: Pass) -> bool:
    return are_complex(p.lo) or are_complex(p.hi)


@dataclass(frozen=True)
class LearnedPass(Filtering):
    """A plan of one pass, whose real taps are zeros. The first input, of shape (2, F), stands in their place."""

    flipped: bool = False

    shared = 1
    linear_from = 1

    @classmethod
    def of(cls, p: Pass, inverse: bool) -> "LearnedPass":
        return cls(((p._replace(lo=(0.0,) * p.length, hi=(0.0,) * p.length),),), inverse)

    def with_taps(self, taps: Array) -> Plan:
        """Return the plan with the two rows of `taps` for its filters."""
        taps = namespace(taps).flip(taps, axis=1) if self.flipped else taps
        return ((self.plan[0][0]._replace(lo=taps[0, :], hi=taps[1, :]),),)

    def with_host_taps(self, taps: Array) -> Plan:
        ((p,),) = self.with_taps(taps)
        return ((p._replace(lo=tuple(p.lo.tolist()), hi=tuple(p.hi.tolist())),),)

    def adjoint(self, *inputs: Spec) -> "Filtering":
        other = super().adjoint(*inputs)
        return LearnedPass(other.plan, other.inverse, not self.flipped)
