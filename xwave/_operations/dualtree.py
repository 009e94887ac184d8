"""The dual-tree transform: decimated transforms side by side, whose details are combined into complex ones."""

from dataclasses import dataclass, replace

from . import Layout, Operation, Spec, complex_type, inserted
from .plans import Plan, has_host_taps, output_shape, transposed, with_batch_axis


@dataclass(frozen=True)
class DualTree(Operation):
    """Map a real signal to ``[lowpass, details_n, ..., details_1]``, or back. `xwave.dualtree` says how they lie.

    The trees are a, b or aa, ab, ba, bb. Each has a plan for the finest level, and one for all others.
    """

    fine: tuple[Plan, ...]
    coarse: tuple[Plan, ...]
    inverse: bool
    conjugate: bool = False  # the details are conjugated

    linear_from = 0
    composite = local = True

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(p.axis for p in self.fine[0][0])

    def results(self, *inputs: Spec) -> list[Spec]:
        (shape, dtype), at = inputs[0], min(self.axes)
        if self.inverse:
            return [Spec(output_shape(shape, self.fine[0][0]), dtype)]
        levels = [output_shape(shape, level) for level in reversed(self.fine[0] + self.coarse[0])]
        low = tuple(2 * n if axis in self.axes else n for axis, n in enumerate(levels[0]))
        details = (s if len(self.axes) == 1 else inserted(s, at, 6) for s in levels)
        return [Spec(low, dtype), *(Spec(s, complex_type(dtype)) for s in details)]

    def layout(self, *inputs: Spec) -> Layout:
        detail = self.axes if len(self.axes) == 1 else (min(self.axes), *(axis + 1 for axis in self.axes))
        bands = [self.axes, *[detail] * (1 + len(self.coarse[0]))]
        return Layout(bands, [self.axes]) if self.inverse else Layout([self.axes], bands)

    def batched(self) -> "DualTree":
        fine, coarse = (tuple(map(with_batch_axis, plans)) for plans in (self.fine, self.coarse))
        return replace(self, fine=fine, coarse=coarse)

    def adjoint(self, *inputs: Spec) -> "DualTree":
        def each(plans: tuple[Plan, ...], lengths: list[int]) -> tuple[Plan, ...]:
            return tuple(transposed(plan, self.inverse, tuple(lengths)) for plan in plans)

        first = [int(inputs[0].shape[axis]) // (1 + self.inverse) for axis in self.axes]
        earlier = self.coarse[0] if self.inverse else self.fine[0]
        second = [p.size for p in earlier[-1]] if earlier else first
        fine, coarse = (second, first) if self.inverse else (first, second)
        return DualTree(each(self.fine, fine), each(self.coarse, coarse), not self.inverse, self.conjugate)

    def transpose(self, *inputs: Spec) -> "DualTree":
        return replace(self.adjoint(*inputs), conjugate=not self.conjugate)

    def is_static(self) -> bool:
        return all(map(has_host_taps, self.fine + self.coarse))
