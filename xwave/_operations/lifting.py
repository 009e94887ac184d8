"""The wavelet transform by lifting."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from . import Axes, Operation, Spec, resized

FRACTION_BITS = 12


class Step(NamedTuple):
    """Add Σ_j weights[j] · other[i + first + j] to sample i of one half: the even samples (0) or the odd (1).

    For integers the weights are in fixed point, and the step adds ⌊(that sum + bias) / 2^FRACTION_BITS⌋.
    """

    target: int
    first: int
    weights: tuple[float, ...]
    bias: int = 2 ** (FRACTION_BITS - 1)


class Scheme(NamedTuple):
    """Steps on the two halves of a signal, which are then multiplied by `gains`. Half `low` is the approximation.

    The signal is `mirrored` about its end samples; or else, as for Haar, an odd one repeats its last. A lone
    sample is a constant signal: it has no detail, and is multiplied by `lone`.
    """

    steps: tuple[Step, ...]
    gains: tuple[float, float]
    low: int = 0
    mirrored: bool = True
    lone: float = math.sqrt(2)
    transposed: bool = False

    @property
    def halo(self) -> int:
        """The pairs of samples on each side that an output can depend on."""
        return sum(max(-step.first, step.first + len(step.weights) - 1) for step in self.steps)

    def for_integers(self) -> "Scheme":
        steps = (s._replace(weights=tuple(round(w * 2**FRACTION_BITS) for w in s.weights)) for s in self.steps)
        return self._replace(steps=tuple(steps), gains=(1, 1), lone=1)

    def adjoint(self) -> "Scheme":
        """Return the scheme whose merge is the adjoint of this one's split, and the reverse."""
        steps = tuple(
            Step(1 - s.target, 1 - s.first - len(s.weights), tuple(-w for w in reversed(s.weights))) for s in self.steps
        )
        gains = 1 / self.gains[0], 1 / self.gains[1]
        return self._replace(steps=steps, gains=gains, lone=1 / self.lone, transposed=not self.transposed)

    def ends(self, inverse: bool) -> tuple[float, float]:
        """Return the factors for the end samples, before the steps and after, that make a transposed scheme exact.

        A mirrored signal holds its two ends half as often as its other samples. Else only an unpaired last one counts.
        """
        if not self.transposed:
            return 1, 1
        return (2, 0.5) if self.mirrored else (1, 2 if inverse else 0.5)

    def halves(self, n: int) -> tuple[int, int]:
        """Return the lengths of the approximation and of the detail of `n` samples."""
        low = max((n + 1 - self.low) // 2, 1)
        return low, n - low


@dataclass(frozen=True)
class Lifting(Operation):
    """Split a signal into ``[approximation, *details]``, the coarsest level first, or merge those.

    A level's bands are in the order of a plan's. The axes count from the end, and are split in their order.
    """

    axes: Axes
    schemes: tuple[Scheme, ...]
    levels: int
    inverse: bool

    linear_from = 0

    def level_shapes(self, shape: tuple[int, ...]) -> list[list[tuple[int, ...]]]:
        """Return those of all bands of each level, from the finest, for a signal of `shape`."""
        levels = []
        for _ in range(self.levels):
            halves = (scheme.halves(int(shape[axis])) for axis, scheme in zip(self.axes, self.schemes, strict=True))
            levels.append([resized(shape, self.axes, lengths) for lengths in itertools.product(*halves)])
            shape = levels[-1][0]
        return levels

    def results(self, *inputs: Spec) -> list[Spec]:
        shape, dtype = inputs[0].shape, inputs[0].dtype
        if self.inverse:  # the last band of each level is a detail along every axis
            count = 2 ** len(self.axes) - 1
            lengths = [sum(x.shape[axis] for x in inputs[::count]) for axis in self.axes]
            return [Spec(resized(shape, self.axes, lengths), dtype)]
        levels = self.level_shapes(shape)[::-1]
        return [Spec(s, dtype) for s in (levels[0][0], *(s for level in levels for s in level[1:]))]

    def item_axes(self) -> Axes:
        return self.axes

    def adjoint(self, *inputs: Spec) -> "Lifting":
        return replace(self, schemes=tuple(s.adjoint() for s in self.schemes), inverse=not self.inverse)
