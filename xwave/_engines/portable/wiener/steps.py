"""The two steps of the method "wiener" that are operations of their own."""

import operator
from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...._backends import Array, along, beside, namespace, take, zeros
from ...._operations import resized
from ...._operations.wiener import HaarWiener, TreeShrink
from ...._signals.extension import extend


def wiener_gain(v: Array) -> Array:
    """Return v/(v + 1), also where v has overflowed."""
    return 1 - 1 / (v + 1)


def excess(x: Array, floor: float) -> Array:
    return namespace(x).maximum(x - floor, beside(0.0, x))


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
        gain = wiener_gain(excess(_window_means(energy, op.window), op.floor) * (energy + op.kinship * above) / op.knee)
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
        levels.append((axes, 2**j, details, [wiener_gain(v * v * (count / op.knee)) for v in guides]))
    for axes, step, details, gains in reversed(levels):
        weight = 1 / (1 + op.doubt * reduce(operator.add, gains)) ** 2
        bands = [weight * y, *(weight * gain * detail for gain, detail in zip(gains, details, strict=True))]
        for axis in reversed(axes):
            bands = [_overlaid(a + d, a - d, axis, step) for a, d in zip(bands[::2], bands[1::2], strict=True)]
            weight = _overlaid(weight, weight, axis, step)
        y = bands[0] / weight
    return [pilot + op.share * (y - pilot)]
