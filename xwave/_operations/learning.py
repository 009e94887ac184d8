"""A decimated level whose taps are inputs, so that it runs as fast as with fixed ones and has a gradient for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._backends import Array, namespace
from . import Layout, Operation, Spec
from .filtering import Filtering, Select
from .plans import Level, lengths_along, transposed


@dataclass(frozen=True)
class Learned(Operation):
    """Filtering `of` one level, whose taps are zeros. For each pass, an input of shape (2, F) stands in their place."""

    of: Filtering
    flipped: bool = False

    has_joint_gradient = True

    @property
    def shared(self) -> int:  # type: ignore[override]
        return len(self.of.plan[0])

    linear_from = shared

    def results(self, *inputs: Spec) -> list[Spec]:
        return self.of.results(*inputs[self.shared :])

    def layout(self, *inputs: Spec) -> Layout:
        inner = self.of.layout(*inputs[self.shared :])
        return Layout([*[(0, 1)] * self.shared, *inner.inputs], inner.results)

    def batched(self) -> "Learned":
        return replace(self, of=self.of.batched())

    def adjoint(self, *inputs: Spec) -> "Learned":
        return Learned(self.of.adjoint(*inputs[self.shared :]), not self.flipped)

    def reordered(self, arrays: Sequence[Array]) -> Sequence[Array]:
        return self.of.reordered(arrays)

    def with_taps(self, taps: Sequence[Array]) -> Filtering:
        filters = [tuple(namespace(x).flip(x, axis=1) if self.flipped else x) for x in taps]
        level = tuple(p._replace(lo=lo, hi=hi) for p, (lo, hi) in zip(self.of.plan[0], filters, strict=True))
        return replace(self.of, plan=(level,))


def signal_and_bands(op: Filtering, arrays: Sequence[Array], select: Select) -> tuple[Array, Sequence[Array]]:
    """Find them among the inputs of a level and the cotangents."""
    signal, given = (arrays[-1], arrays[:-1]) if op.inverse else (arrays[0], arrays[1:])
    return signal, op.bands(given, select)


def as_analysis(op: Filtering, arrays: Sequence[Array], select: Select) -> tuple[Array, Sequence[Array], Level, Level]:
    """From the inputs of a level and the cotangents, return a signal, bands, an analysis and its adjoint.

    The gradient for the taps is that of ⟨bands, analysis of signal⟩. If `op` is a synthesis, they are reversed there.
    """
    signal, bands = signal_and_bands(op, arrays, select)
    other = transposed(op.plan, op.inverse, lengths_along(op.plan, (bands[0] if op.inverse else signal).shape))
    return (signal, bands, other[0], op.plan[0]) if op.inverse else (signal, bands, op.plan[0], other[0])


def halves_along(bands: Sequence[Array], i: int) -> list[list[Array]]:
    """Part the bands of a level into those that are low-pass in pass i, and the rest."""
    bit = len(bands) >> (i + 1)
    return [[y for band, y in enumerate(bands) if band & bit == half] for half in (0, bit)]
