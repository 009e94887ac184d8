"""The method "wiener", from filtering and two operations of its own."""

import itertools
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ..._backends import Array, along, beside, is_complex, namespace, promoted, take, zeros
from ..._operations import resized
from ..._operations.filtering import Filtering
from ..._operations.plans import Level, Pass, Plan, output_shape
from ..._operations.stacking import Stacking
from ..._operations.wiener import LONG_WINDOW, SHORT_WINDOW, HaarWiener, Pair, TreeShrink, Wiener
from ..._signals.extension import extend
from .irregular import gaps_of, plugged
from .shrinkage import as_unit

_HAAR = Pair((0.5**0.5, 0.5**0.5), (-(0.5**0.5), 0.5**0.5))
# For signals: where a detail's square counts as signal, where the mean square of a burst does, and Wiener's knee.
_ALONE, _BURST_FLOOR, _BURST, _KNEE = 13.8, 6.2, 1.85, 1.7
# The mean of squares that are cut off at a cap is 0.92 in noise, and nears the cap as a dense signal grows.
# At coarse levels even a few edges are dense, so the floor rises with the square of the level.
_CAP, _DENSE_FLOOR, _RISE, _DENSE = 4.0, 1.55, 0.26, 7.0
_AT_ONCE, _THIN, _FEW_PLANES = (
    2**16,
    256,
    64,
)  # on NumPy: numbers, the shorter side of a strip, and the length of a clip


def _gain(v: Array) -> Array:
    """Return v/(v + 1), also where v has overflowed."""
    return 1 - 1 / (v + 1)


def _above(x: Array, floor: float) -> Array:
    return namespace(x).maximum(x - floor, beside(0.0, x))


def _updated(ufunc: np.ufunc, x: Array, other: Any) -> Array:
    """Add or multiply; on NumPy in place, since `x` is not needed again."""
    return ufunc(x, other, out=x) if isinstance(x, np.ndarray) else x + other if ufunc is np.add else x * other


def _window_means(x: Array, window: int) -> Array:
    for axis in (x.ndim - 2, x.ndim - 1):
        long = extend(x, axis, "constant", -(window // 2), (n := int(x.shape[axis])) + window // 2)
        x = reduce(operator.add, (long[along(axis, i, i + n)] for i in range(window)))
    return x / window**2


def _parts(aa: Array, ab: Array, ba: Array, bb: Array) -> list[tuple[Array, Array]]:
    return [((aa - bb) / 2, (ba + ab) / 2), ((aa + bb) / 2, (ba - ab) / 2)]


def tree_shrink(op: TreeShrink, *trees: Array) -> list[Array]:
    own, shrunk = _parts(*trees[:4]), []
    for (re, im), parent in zip(own, _parts(*trees[4:]) if trees[4:] else [None] * 2, strict=True):
        energy = re * re + im * im
        above = energy if parent is None else parent[0] * parent[0] + parent[1] * parent[1]
        for axis in () if parent is None else (re.ndim - 2, re.ndim - 1):
            above = take(above, np.minimum((np.arange(re.shape[axis]) + op.shift) // 2, above.shape[axis] - 1), axis)
        gain = _gain(_above(_window_means(energy, op.window), op.floor) * (energy + op.kinship * above) / op.knee)
        shrunk += [gain * re, gain * im]
    return [shrunk[0] + shrunk[2], shrunk[1] - shrunk[3], shrunk[1] + shrunk[3], shrunk[2] - shrunk[0]]


def _split(x: Array, axes: Sequence[int], step: int) -> list[Array]:
    """Return the mean of each block, and its details."""
    bands = [x]
    for axis in axes:
        pairs = ((y[along(axis, 0, -step)] / 2, y[along(axis, step, None)] / 2) for y in bands)
        bands = [y for a, b in pairs for y in (a + b, a - b)]
    return bands


def _overlaid(first: Array, second: Array, axis: int, step: int) -> Array:
    xp, room = namespace(first), zeros(resized(first.shape, [axis], [step]), first)
    return xp.concat([first, room], axis=axis) + xp.concat([room, second], axis=axis)


def haar_wiener(op: HaarWiener, x: Array, pilot: Array) -> list[Array]:
    levels, y, guide, count = [], x, pilot, 1
    for j, axes in enumerate([axis % x.ndim for axis in each] for each in op.axes_by_level()):
        (y, *details), (guide, *guides) = _split(y, axes, 2**j), _split(guide, axes, 2**j)
        count *= 2 ** len(axes)
        levels.append((axes, 2**j, details, [_gain(v * v * (count / op.knee)) for v in guides]))
    for axes, step, details, gains in reversed(levels):
        weight = 1 / (1 + op.doubt * reduce(operator.add, gains)) ** 2
        bands = [weight * y, *(weight * gain * detail for gain, detail in zip(gains, details, strict=True))]
        for axis in reversed(axes):
            bands = [_overlaid(a + d, a - d, axis, step) for a, d in zip(bands[::2], bands[1::2], strict=True)]
            weight = _overlaid(weight, weight, axis, step)
        y = bands[0] / weight
    return [pilot + op.share * (y - pilot)]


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
        total = y if total is None else _updated(np.add, total, y)
        del low, first, others, y
    return _updated(np.multiply, total, 0.25)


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


def _stationary(x: Array, bank: Pair, levels: int) -> tuple[Filtering, Filtering]:
    n, last, taps = int(x.shape[-1]), x.ndim - 1, len(bank.lo)
    back = Pair(*(tuple(tap / 2 for tap in f[::-1]) for f in bank))
    down, up = (
        tuple((Pass(last, *filters, "periodic", (offset << j) % n, n, 1, 2**j % n),) for j in range(levels))
        for filters, offset in ((bank, taps // 2), (back, taps // 2 - 1))
    )
    return Filtering(down, False), Filtering(up[::-1], True)


def _means(x: Array, window: int, j: int) -> Array:
    """Return those of so many details of level j, from 0, that do not overlap."""
    plan = _stationary(x, Pair((1 / window,) * window, (0.0,) * window), j + 1)[0].plan
    return Filtering(plan[j:], False)(x)[0]


def _signal_pilot(x: Array, bank: Pair, levels: int) -> Array:
    """Keep a detail that is large, or that lies among large ones."""
    down, up = _stationary(x, bank, levels)
    low, *details = down(x)
    for j, detail in enumerate(details):
        energy = detail * detail
        alone, burst = energy / _ALONE, _above(_means(energy, SHORT_WINDOW, j), _BURST_FLOOR) / _BURST
        details[j] = detail * _gain((alone * alone) ** 2 + burst * burst)
    return up(low, *details[::-1])[0]


def _guided(x: Array, pilot: Array, bank: Pair, levels: int) -> Array:
    """The pilot misses a signal that is faint but everywhere, so its power is estimated apart."""
    down, up = _stationary(x, bank, levels)
    (low, *details), (_, *guides) = down(x), down(pilot)
    for j, (detail, guide) in enumerate(zip(details, guides, strict=True)):
        mean = _means(namespace(x).minimum(detail * detail, beside(_CAP, x)), LONG_WINDOW, j)
        dense = _DENSE * _above(mean, _DENSE_FLOOR + _RISE * j * j) / (1.01 * _CAP - mean)
        details[j] = detail * _gain(guide * guide / _KNEE + dense)
    return up(low, *details[::-1])[0]


def _of_signals(op: Wiener, x: Array) -> Array:
    n, ((reach, _),) = int(x.shape[-1]), op.reaches()
    before = min(reach, n // 2)
    x = extend(x, x.ndim - 1, "symmetric", -before, n + min(reach, n - before))
    pilot = operator.add(*(_signal_pilot(x, bank, op.levels) for bank in op.banks[:2])) / 2
    return operator.add(*(_guided(x, pilot, bank, op.levels)[..., before : before + n] for bank in op.banks[2:])) / 2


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


def _of_real_items(op: Wiener, x: Array) -> Array:
    """The trees of a thin strip gain much of its size at each level, from the filters' length."""
    if len(op.axes) == 1:
        return _of_signals(op, x)
    if isinstance(x, np.ndarray) and min(x.shape[-2:]) < _THIN:
        longer = -1 - (x.shape[-2] > x.shape[-1])
        return _in_parts(partial(_of_blocks, op), [x], x.ndim + longer, *op.reaches()[longer])
    return _of_blocks(op, x)


def wiener(op: Wiener, x: Array, sigma: Array) -> list[Array]:
    xp, axes = namespace(x), [axis % x.ndim for axis in op.axes]
    order, last = (*(i for i in range(x.ndim) if i not in axes), *axes), tuple(range(-len(axes), 0))
    x, sigma = xp.permute_dims(x, order), xp.permute_dims(sigma, order)
    unit, bad = promoted(as_unit(sigma) / 2 ** (is_complex(x) / 2), x), gaps_of(x, last)
    y = (x if bad is None else plugged(x, bad, last)) / unit
    if is_complex(x):
        both = xp.astype(_of_real_items(op, xp.stack([xp.real(y), xp.imag(y)])), x.dtype)
        y = both[0, ...] + 1j * both[1, ...]
    else:
        y = _of_real_items(op, y)
    y, clean = _updated(np.multiply, y, unit), sigma == 0 if bad is None else (sigma == 0) | bad
    y = y if xp is np and not clean.any() else xp.where(clean, x, y)
    y = xp.permute_dims(y, tuple(map(order.index, range(x.ndim))))
    return [np.ascontiguousarray(y) if xp is np else y]
