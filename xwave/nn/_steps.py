"""What a layer computes, apart from the lengths of its data, and the operation that does it once they are known."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from .._backends import Array, entry
from .._filters.bank import FilterBank
from .._kept import kept
from .._operations import Operation, inserted, resized
from .._operations.filtering import Filtering
from .._operations.learning import Learned
from .._operations.packets import Packets
from .._operations.stacking import Stacking
from .._transforms.arguments import Axis, axis_length
from .._transforms.decimated.plans import analysis_plan, band_length, inverse_plan

Shape: TypeAlias = tuple[Any, ...]


class Step(NamedTuple):
    """Levels between a signal and its bands: the approximation and the details from the finest, or one `whole` stack.

    The arrays are (N, C, ...), or with `channels_last` (N, ..., C). Learned taps come first, a pair for each axis.
    """

    filters: str  # JSON of a pair for each axis; zeros if they are learned
    mode: str
    levels: int
    inverse: bool
    whole: bool
    channels_last: bool
    learned: bool

    def work(self) -> tuple[Axis, ...]:
        pairs = enumerate(json.loads(self.filters), 1 if self.channels_last else 2)
        return tuple(Axis(i, FilterBank(*map(tuple, pair * 2)), self.mode) for i, pair in pairs)

    def place(self, ndim: int) -> int:
        """Return the axis of the bands in a stack, for a signal of `ndim` dimensions."""
        return 2 if not self.channels_last else ndim if self.whole else 1


def lengths_by_level(lengths: Shape, levels: int, taps: Sequence[int], mode: str) -> list[Shape]:
    """Return those of the signal, and then of each level's bands."""
    found = [lengths]
    for _ in range(levels):
        found.append(tuple([band_length(n, count, mode) for n, count in zip(found[-1], taps, strict=True)]))
    return found


def finer(lengths: Shape, taps: Sequence[int], mode: str) -> Shape:
    """Return the longest signal that has bands of these lengths."""
    return tuple([2 * n if mode == "periodization" else 2 * n - f + 2 for n, f in zip(lengths, taps, strict=True)])


def band_shapes(step: Step, signal: Shape) -> list[Shape]:
    """The lengths may be symbolic."""
    work, place = step.work(), step.place(len(signal))
    axes, taps = [axis.position for axis in work], [axis.taps for axis in work]
    lengths = lengths_by_level(tuple(signal[i] for i in axes), step.levels, taps, step.mode)
    shapes = [resized(signal, axes, each) for each in lengths]
    if step.whole:
        return [inserted(shapes[-1], place, 2 ** (len(axes) * step.levels))]
    return [shapes[-1], *(s if len(axes) == 1 else inserted(s, place, 2 ** len(axes) - 1) for s in shapes[1:])]


@kept
def _operation(step: Step, lengths: tuple[int, ...]) -> Operation:
    work, count = step.work(), 2 ** len(lengths)
    shape = resized([1] * (len(lengths) + 2), [axis.position for axis in work], lengths)
    plan = (inverse_plan if step.inverse else analysis_plan)(shape, work, step.levels)
    if step.whole and step.levels > 1:
        return Packets(plan, step.inverse, False)
    order = tuple(range(count)) if step.whole else (2, 1, 3) if count == 4 else tuple(range(1, count))
    op = (
        Stacking(plan, step.inverse, step.place(len(shape)), order) if len(order) > 1 else Filtering(plan, step.inverse)
    )
    return Learned(op, flipped=not step.inverse) if step.learned else op


def operation(step: Step, signal: Shape) -> Operation:
    lengths = signal[1:-1] if step.channels_last else signal[2:]
    if not all(type(n) is int and n for n in lengths):
        lengths = tuple([axis_length(signal, axis + 2 - step.channels_last) for axis in range(len(lengths))])
    return _operation(step, lengths)


@entry
def computed(step: Step, signal: Shape, taps: Sequence[Array], data: Sequence[Array]) -> list[Array]:
    """Do a step, given the shape of its signal."""
    op = operation(step, signal)
    return list(op(*taps, *(op.reordered(data) if step.inverse else data)))
