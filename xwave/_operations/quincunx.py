"""The quincunx transform, whose levels go in pairs.

An image is four planes, x[p::2, q::2] for plane 2p + q. The first level predicts planes 1 and 2 from 0 and 3, and
updates those by half of the same filter. The second does that for planes 3 and 0, with the filter turned by 45°.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from . import Axes, Operation, Spec

Tap = tuple[int, int, Any]  # a row, a column, and a weight
_LEVELS = (((1, 2), (0, 3)), ((3,), (0,)))  # the planes of the details, and of the approximation


class Term(NamedTuple):
    plane: int
    row: int
    column: int
    weight: Any


class Step(NamedTuple):
    """Sample (i, j) of the plane `target` gains Σ weight · plane[i + row, j + column]."""

    target: int
    terms: list[Term]


def plane_shape(rows: int, columns: int, plane: int) -> tuple[int, int]:
    return (rows + 1 - plane // 2) // 2, (columns + 1 - plane % 2) // 2


def band_shapes(rows: int, columns: int, levels: int) -> list[tuple[int, int]]:
    """One colour of the chessboard is a band in reading order, which folds only if `columns` is even."""
    if levels > 2:
        finest = band_shapes(rows, columns, 2)
        return [*band_shapes(*finest[0], levels - 2), *finest[1:]]
    even, odd = ((1, (rows * columns + extra) // 2) if columns % 2 else (rows, columns // 2) for extra in (1, 0))
    return [even, odd] if levels == 1 else [plane_shape(rows, columns, 0), plane_shape(rows, columns, 3), odd]


@dataclass(frozen=True)
class Quincunx(Operation):
    """Split real images on the last two axes into an approximation and the details of `levels` levels; or merge those.

    The image is mirrored about its end samples. A filter with the symmetries of a square is then its own adjoint, if a
    sample counts half for each edge that it lies on. So the adjoint is `dual`: it has those weights, and its steps go
    the other way.
    """

    rows: int
    columns: int
    levels: int
    taps: tuple[Tap, ...]  # those between the two colours
    symmetric: bool  # they are numbers with those symmetries; else the array library differentiates the plain form
    merges: bool = False
    dual: bool = False

    linear_from = 0

    def stages(self) -> list["Quincunx"]:
        """Return the same work in parts of one or two levels, from the finest. Only those have steps and gains."""
        return [
            replace(
                self, rows=-(-self.rows >> j // 2), columns=-(-self.columns >> j // 2), levels=min(self.levels - j, 2)
            )
            for j in range(0, self.levels, 2)
        ]

    def steps(self) -> Iterator[Step]:
        sides = [(j, side) for j in range(self.levels) for side in (0, 1)]
        for j, side in sides[::-1] if self.merges else sides:
            factor = (-1, 0.5)[side] * (-1 if self.merges != self.dual else 1)
            taps = [(a + b, a - b, w) if j else (a, b, w) for a, b, w in self.taps]
            for target in _LEVELS[j][side != self.dual]:
                places = [(divmod(target // 2 - a, 2), divmod(target % 2 - b, 2), w) for a, b, w in taps]
                yield Step(target, [Term(2 * p + q, i, k, factor * w) for (i, p), (k, q), w in places])

    def gains(self) -> list[float]:
        """Return the factor of each plane, after the steps of a split and before those of a merge."""
        powers = (0.5, -0.5, -0.5, 0.5) if self.levels == 1 else (1, -0.5, -0.5, 0)
        return [2.0 ** (-power if self.merges != self.dual else power) for power in powers]

    def results(self, *inputs: Spec) -> list[Spec]:
        shapes = [(self.rows, self.columns)] if self.merges else band_shapes(self.rows, self.columns, self.levels)
        return [Spec((*inputs[0].shape[:-2], *shape), inputs[0].dtype) for shape in shapes]

    def item_axes(self) -> Axes:
        return (-2, -1)

    def adjoint(self, *inputs: Spec) -> "Quincunx":
        return replace(self, merges=not self.merges, dual=not self.dual)

    def is_static(self) -> bool:
        return self.symmetric
