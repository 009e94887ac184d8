"""The method "wiener" along the last two axes or more, in units of the noise."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._backends import Array, along, namespace
from ...._operations.filtering import Filtering
from ...._operations.plans import Level, Pass, Plan, output_shape
from ...._operations.stacking import Stacking
from ...._operations.wiener import HaarWiener, Pair, TreeShrink, Wiener

_HAAR = Pair((0.5**0.5, 0.5**0.5), (-(0.5**0.5), 0.5**0.5))
# On NumPy: numbers, the shorter side of a strip, and the length of a clip.
_AT_ONCE, _THIN, _FEW_PLANES = 2**16, 256, 64


def updated(ufunc: np.ufunc, x: Array, other: Any) -> Array:
    """Add or multiply; on NumPy in place, since `x` is not needed again."""
    return ufunc(x, other, out=x) if isinstance(x, np.ndarray) else x + other if ufunc is np.add else x * other


def _plans(shape: Sequence[int], banks: dict[int, Pair], levels: int, lags: Sequence[int] = ()) -> tuple[Plan, Plan]:
    """Return those of a decimated transform in mode "symmetric" and of its inverse. `lags` are as in `dualtree`."""
    down, up = list[Level](), list[Level]()
    for _ in range(levels):
        passes = [
            Pass(
                axis,
                *bank,
                "symmetric",
                lags[i] if lags else 1,
                (int(shape[axis]) + len(bank.lo) - 1) // 2 + bool(lags),
            )
            for i, (axis, bank) in enumerate(banks.items())
        ]
        back = (
            Pass(p.axis, p.lo[::-1], p.hi[::-1], "zero", p.length - 1 - p.offset, int(shape[p.axis])) for p in passes
        )
        down, up, shape = [*down, tuple(passes)], [tuple(back), *up], output_shape(shape, passes)
    return tuple(down), tuple(up)


def _shift(banks: Sequence[Pair], level: int) -> int:
    """Return how far the details of a level lag those of the next, in their own samples, by the filters' delays."""
    own, after = (
        np.mean([[np.square(f) @ np.arange(len(f)) for f in bank] for bank in each], axis=0)
        for each in (banks[1:] if level else banks[:1], banks[1:])
    )
    return round((own[0] - own[1]) / 4 + after.mean() - 0.5)


def _of_planes(op: Wiener, x: Array) -> Array:
    """Return the pilot, for the last two axes."""
    plane, place = (x.ndim - 2, x.ndim - 1), x.ndim - 2
    trees, inverses = [], []
    for lags in itertools.product((0, 1), repeat=2):
        fine, to_signal = _plans(x.shape, dict.fromkeys(plane, op.banks[0]), 1, lags)
        low, first = Stacking(fine, False, place, (1, 2, 3))(x)
        coarse, to_low = _plans(low.shape, {plane[i]: op.banks[1 + lags[i]] for i in (0, 1)}, op.levels - 1)
        low, *others = Stacking(coarse, False, place, (1, 2, 3))(low) if coarse else [low]
        trees.append([low, first, *others])
        inverses.append((to_low, to_signal))
    del first, others
    for j in range(1, op.levels + 1):
        own, parents = [tree[j] for tree in trees], [y for tree in trees for y in tree[j + 1 : j + 2]]
        shrunk = TreeShrink(_shift(op.banks, j - 1))(*own, *parents, out=own if namespace(x) is np else None)
        for tree, y in zip(trees, shrunk, strict=True):
            tree[j] = y
    del own, parents, shrunk, tree
    total = None
    while trees:
        (low, first, *others), (to_low, to_signal) = trees.pop(), inverses.pop()
        (low,) = Stacking(to_low, True, place, (1, 2, 3))(low, *others[::-1]) if to_low else [low]
        (y,) = Stacking(to_signal, True, place, (1, 2, 3))(low, first)
        total = y if total is None else updated(np.add, total, y)
        del low, first, others, y
    return updated(np.multiply, total, 0.25)


def _in_groups(op: Wiener, x: Array, spare: bool) -> Array:
    """Like `_of_planes` on NumPy, with the trees of only a few planes at a time; in place if `x` is `spare`."""
    planes = x.reshape(-1, *x.shape[-2:])
    if x.size <= max(_AT_ONCE, planes[0].size):
        return _of_planes(op, x)
    y, together = planes if spare else np.empty_like(planes), max(min(_AT_ONCE // planes[0].size, len(planes) // 8), 1)
    for i in range(0, len(planes), together):
        y[i : i + together] = _of_planes(op, planes[i : i + together])
    return y.reshape(x.shape)


def _pilot(op: Wiener, x: Array, spare: bool = False) -> Array:
    """Haar's bands along each of the other axes lie side by side, as a batch of planes.

    The last block overlaps the one before it. Mirroring would pair a plane with itself, and double its noise.
    """
    xp = namespace(x)
    if not op.others:
        return _in_groups(op, x, spare) if xp is np else _of_planes(op, x)
    axis, block = x.ndim - 2 - len(op.others), 2 ** op.others[0]
    if rest := int(x.shape[axis]) % block:
        x = xp.concat([x[along(axis, 0, -rest)], x[along(axis, -block, None)]], axis=axis)
    down, up = _plans(x.shape, {axis: _HAAR}, op.others[0])
    ends = itertools.accumulate((level[0].size for level in (down[-1], *down)), initial=0)
    places = [along(axis, *pair) for pair in itertools.pairwise(ends)]
    if xp is np:
        y = np.empty(x.shape, x.dtype)
        Filtering(down, False)(x, out=[y[place] for place in places])
    else:
        y = xp.concat(list(Filtering(down, False)(x)), axis=axis)
    y = _pilot(replace(op, others=op.others[1:]), y, True)
    out = [x] if xp is np and (rest or spare) else None
    (y,) = Filtering(up, True)(y[places[0]], *(y[place] for place in places[:0:-1]), out=out)
    return xp.concat([y[along(axis, 0, -block)], y[along(axis, -rest, None)]], axis=axis) if rest else y


def _in_parts(function: Callable[..., Array], arrays: Sequence[Array], axis: int, reach: int, period: int) -> Array:
    """Apply a local function to at most four parts of NumPy arrays in turn, with their halos."""
    n = arrays[0].shape[axis]
    if (length := max(-(-n // 4), 4 * reach, _AT_ONCE * n // arrays[0].size)) >= n:
        return function(*arrays)
    y = np.empty_like(arrays[0])
    for start in range(0, n, length):
        # No window is longer than the first, nor much shorter, so each fits in the memory that it has left.
        before = max(min(start, n - length) - reach, 0) // period * period
        part = function(*(x[along(axis, before, before + length + 2 * reach + period)] for x in arrays))
        y[along(axis, start, start + length)] = part[along(axis, start - before, start - before + length)]
    return y


def _of_blocks(op: Wiener, x: Array) -> Array:
    """The core saves memory by slabs along the first axis, of which a short clip has too few."""
    step, arrays = HaarWiener(tuple(range(-len(op.axes), 0))[-3:], op.blocks[-3:]), (x, _pilot(op, x))
    if isinstance(x, np.ndarray) and op.others and x.shape[-3] < _FEW_PLANES:
        return _in_parts(lambda *parts: step(*parts)[0], arrays, x.ndim - 2, 2 ** op.blocks[-2], 1)
    return step(*arrays)[0]


def of_images(op: Wiener, x: Array) -> Array:
    """The trees of a thin strip gain much of its size at each level, from the filters' length."""
    if isinstance(x, np.ndarray) and min(x.shape[-2:]) < _THIN:
        longer = -1 - (x.shape[-2] > x.shape[-1])
        return _in_parts(partial(_of_blocks, op), [x], x.ndim + longer, *op.reaches()[longer])
    return _of_blocks(op, x)
