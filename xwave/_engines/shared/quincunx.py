"""The quincunx transform on its four planes, with an engine's code for a sum of shifted planes."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._backends import Array, constant, namespace, take
from ..._operations.quincunx import Quincunx, Term, plane_shape
from ..._signals.boundary import sources
from ..._signals.extension import woven

# stencil(window, terms, shape), where the terms' rows and columns count from the corner of the window
Stencil = Callable[[Array, Sequence[Term], tuple[int, int]], Array]


def _mirrored(n: int, parity: int, start: int, stop: int) -> Array:
    return sources("reflect", n, 2 * np.arange(start, stop) + parity) // 2


def _sum(
    op: Quincunx, planes: Sequence[Array], terms: Sequence[Term], shape: tuple[int, int], stencil: Stencil
) -> Array:
    """All `terms` are of one plane."""
    x, plane, rows, columns = planes[terms[0].plane], terms[0].plane, [t.row for t in terms], [t.column for t in terms]
    x = take(x, _mirrored(op.rows, plane // 2, min(rows), max(rows) + shape[0]), x.ndim - 2)
    x = take(x, _mirrored(op.columns, plane % 2, min(columns), max(columns) + shape[1]), x.ndim - 1)
    return stencil(x, [t._replace(row=t.row - min(rows), column=t.column - min(columns)) for t in terms], shape)


def _weighed(op: Quincunx, planes: Sequence[Array], on_edge: float) -> list[Array]:
    def along(n: int, parity: int) -> Array:
        return np.where(np.arange(parity, n, 2) % (n - 1), 1, on_edge)

    def weighed(x: Array, plane: int) -> Array:
        front = (None,) * (x.ndim - 2)
        x = x * constant(along(op.rows, plane // 2)[(*front, ..., None)], x)
        return x * constant(along(op.columns, plane % 2)[(*front, None)], x)

    return [weighed(x, plane) if op.dual else x for plane, x in enumerate(planes)]


def _band(op: Quincunx, first: Array, second: Array) -> Array:
    """Return the rows of two planes in turn."""
    xp, batch, pairs = namespace(first), tuple(first.shape[:-2]), op.rows // 2
    if op.columns % 2 == 0:
        return woven(first, second, first.ndim - 2)
    flat = xp.reshape(xp.concat([first[..., :pairs, :], second], axis=-1), (*batch, 1, pairs * op.columns))
    return xp.concat([flat, first[..., pairs:, :]], axis=-1) if op.rows % 2 else flat


def _planes(op: Quincunx, band: Array, first: int) -> tuple[Array, Array]:
    """Undo `_band`, whose `first` plane was that."""
    if op.columns % 2 == 0:
        return band[..., ::2, :], band[..., 1::2, :]
    xp, pairs, width = namespace(band), op.rows // 2, plane_shape(op.rows, op.columns, first)[1]
    both = xp.reshape(band[..., : pairs * op.columns], (*band.shape[:-2], pairs, op.columns))
    rest = [band[..., pairs * op.columns :]] if op.rows % 2 else []
    return xp.concat([both[..., :width], *rest], axis=-2), both[..., width:]


def _stage(op: Quincunx, inputs: Sequence[Array], stencil: Stencil) -> list[Array]:
    if op.merges:
        even = inputs[:2] if op.levels == 2 else _planes(op, inputs[0], 0)
        planes = [x * gain for x, gain in zip([even[0], *_planes(op, inputs[-1], 1), even[1]], op.gains(), strict=True)]
    else:
        planes = [inputs[0][..., plane // 2 :: 2, plane % 2 :: 2] for plane in range(4)]
    planes = _weighed(op, planes, 2.0)
    for target, terms in op.steps():
        for source in sorted({t.plane for t in terms}):
            shape = plane_shape(op.rows, op.columns, target)
            planes[target] = planes[target] + _sum(op, planes, [t for t in terms if t.plane == source], shape, stencil)
    planes = _weighed(op, planes, 0.5)
    if op.merges:
        return [
            woven(
                woven(planes[0], planes[1], planes[0].ndim - 1),
                woven(planes[2], planes[3], planes[0].ndim - 1),
                planes[0].ndim - 2,
            )
        ]
    planes = [x * gain for x, gain in zip(planes, op.gains(), strict=True)]
    even = planes[::3] if op.levels == 2 else [_band(op, *planes[::3])]
    return [*even, _band(op, *planes[1:3])]


def on_planes(op: Quincunx, inputs: Sequence[Array], stencil: Stencil) -> list[Array]:
    arrays = list(inputs)
    for stage in op.stages()[:: -1 if op.merges else 1]:
        count = 1 + stage.levels * op.merges
        arrays[:count] = _stage(stage, arrays[:count], stencil)
    return arrays
