"""Fill the gaps of an item of any dimension smoothly, by Gortler and others' pull and push ("The Lumigraph").

A gap takes the means of ever larger cells, until one holds enough good samples. The axes count from 0.
"""

from collections.abc import Iterator, Sequence

from .._backends import Array, along, beside, namespace, promoted, real_dtype, zeros
from .extension import woven


def _pair_sums(x: Array, axes: Sequence[int]) -> Array:
    for axis in axes:
        if x.shape[axis] % 2:
            x = namespace(x).concat([x, namespace(x).zeros_like(x[along(axis, 0, 1)])], axis=axis)
        x = x[along(axis, 0, None, 2)] + x[along(axis, 1, None, 2)]
    return x


def _repeated(x: Array, axes: Sequence[int], shape: Sequence[int]) -> Array:
    """The adjoint of `_pair_sums`."""
    for axis in axes:
        x = woven(x, x[along(axis, 0, shape[axis] // 2)], axis)
    return x


def _smoothed(x: Array, axes: Sequence[int]) -> Array:
    """This is its own adjoint, and exact for a constant."""
    for axis in axes:
        long = namespace(x).concat([x[along(axis, 0, 1)], x, x[along(axis, -1, None)]], axis=axis)
        x = x + ((long[along(axis, 0, -2)] - x) + (long[along(axis, 2, None)] - x)) / 4
    return x


def _cells(bad: Array, like: Array, axes: Sequence[int]) -> Iterator[tuple[Array, Array, list[int]]]:
    """Yield by level the count of good samples, at least 1; how far to trust their mean; and the axes to halve next."""
    xp, side = namespace(bad), 1
    counts, one = xp.astype(~bad, real_dtype(like)), beside(1.0, like)
    while True:
        long = [axis for axis in axes if counts.shape[axis] > 1]
        trust = xp.minimum(counts / side, one) if long else xp.ones_like(counts)
        yield promoted(xp.maximum(counts, one), like), promoted(trust, like), long
        if not long:
            return
        counts, side = _pair_sums(counts, long), 2 * side


def filled(x: Array, bad: Array, axes: Sequence[int]) -> Array:
    """Return `x` with new values where `bad`. They are linear in the others."""
    xp, levels = namespace(x), []
    sums = xp.where(bad, zeros((), x), x)
    for counts, trust, long in _cells(bad, x, axes):
        levels.append((sums / counts, trust, long))
        sums = _pair_sums(sums, long)
    y = levels[-1][0]
    for means, trust, long in reversed(levels[:-1]):
        y = _smoothed(_repeated(y, long, means.shape), long)
        y = y + trust * (means - y)
    return xp.where(bad, y, x)


def filling_transposed(y: Array, bad: Array, axes: Sequence[int]) -> Array:
    xp, levels = namespace(y), []
    for counts, trust, long in _cells(bad, y, axes):
        levels.append((y * trust / counts, long))
        y = _pair_sums(_smoothed(y * (1 - trust), long), long)
    y = levels[-1][0]
    for of_sums, long in reversed(levels[:-1]):
        y = of_sums + _repeated(y, long, of_sums.shape)
    return xp.where(bad, zeros((), y), y)
