"""The dual tree: run each tree, and turn their real bands into complex ones; or the reverse.

Along an axis, ψ_a + iψ_b has positive frequencies only. In 2-D the product of two such wavelets lies in one quadrant,
and that with a conjugate in the next. Trees are listed as a, b or aa, ab, ba, bb, and an engine's details as ad, da,
dd.
"""

import operator
from collections.abc import Iterator, Sequence
from functools import reduce

from ..._backends import Array, along, from_parts, gathered, namespace
from ..._operations.dualtree import DualTree
from ..._operations.filtering import Filtering
from ..._operations.plans import other_order
from ..._signals.extension import woven

# For each orientation: the detail, and the sign of i along the second axis.
ORIENTATIONS = ((0, 1), (2, 1), (1, 1), (1, -1), (2, -1), (0, -1))


def to_complex(trees: Sequence[Sequence[Array]], axis: int) -> Array:
    """Return one level, given each tree's details. In 2-D the orientations lie along `axis`."""
    if len(trees) == 2:
        return from_parts(trees[0][0], trees[1][0])
    aa, ab, ba, bb = trees
    six = [from_parts(aa[band] - sign * bb[band], ba[band] + sign * ab[band]) for band, sign in ORIENTATIONS]
    return namespace(six[0]).stack(six, axis=axis)


def to_trees(z: Array, axis: int, count: int) -> list[list[Array]]:
    """Apply the adjoint of `to_complex`, for `count` axes."""
    xp = namespace(z)
    if count == 1:
        return [[xp.real(z)], [xp.imag(z)]]
    bands = []
    for band in range(3):
        p, q = (z[(slice(None),) * axis + (ORIENTATIONS.index((band, sign)), ...)] for sign in (1, -1))
        bands.append(
            [xp.real(p) + xp.real(q), xp.imag(p) - xp.imag(q), xp.imag(p) + xp.imag(q), xp.real(q) - xp.real(p)]
        )
    return list(map(list, zip(*bands, strict=True)))


def decomposed(op: DualTree, x: Array) -> tuple[Array, list[Sequence[Sequence[Array]]]]:
    """Return the low-pass array, and for each level from the coarsest the details of each tree."""
    lows, details, count = [], [], 2 ** len(op.axes) - 1
    for fine, coarse in zip(op.fine, op.coarse, strict=True):
        low, *bands = Filtering(fine, False)(x)
        low, *others = Filtering(coarse, False)(low)
        lows.append(low if count == 1 else low * 2**0.5)
        bands = other_order([low, *bands, *others], fine)
        details.append([bands[first : first + count] for first in range(1, len(bands), count)])
    for axis in reversed(op.axes):
        lows = [woven(a, b, axis) for a, b in zip(lows[::2], lows[1::2], strict=True)]
    return lows[0], list(zip(*details, strict=True))


def parts(op: DualTree, low: Array, levels: Sequence[Sequence[Sequence[Array]]]) -> Iterator[Array]:
    """Yield what each tree adds to the signal, given what `decomposed` returns."""
    lows = [low]
    for axis in op.axes:
        lows = [gathered(y, axis)[along(axis, half, None, 2)] for y in lows for half in (0, 1)]
    for tree, y in enumerate(lows):
        y = y if len(op.axes) == 1 else y * 2**0.5
        (y,) = Filtering(op.coarse[tree], True)(y, *(band for level in levels[:-1] for band in level[tree]))
        yield Filtering(op.fine[tree], True)(y, *levels[-1][tree])[0]


def dual_tree(op: DualTree, x: Array, *details: Array) -> list[Array]:
    at, turned = min(op.axes), namespace(x).conj if op.conjugate else lambda z: z
    if op.inverse:
        return [reduce(operator.add, parts(op, x, [to_trees(turned(z), at, len(op.axes)) for z in details]))]
    low, levels = decomposed(op, x)
    return [low, *(turned(to_complex(level, at)) for level in levels)]
