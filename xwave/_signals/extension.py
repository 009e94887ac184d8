"""Continue an array past its ends by a boundary mode, on any backend."""

from collections.abc import Callable

from .._backends import Array, along, constant, namespace, promoted, take, zeros
from .boundary import Terms, sections, terms

_MOST_TERMS_APART = 3


def _gather(x: Array, axis: int, index: Array) -> Array:
    """Return ``take(x, index)``, by slicing where that works: it needs no index array on the device."""
    xp = namespace(x)
    first, last = int(index[0]), int(index[-1])
    differences = index[1:] - index[:-1]
    steps = {int(differences.min()), int(differences.max())} if differences.size else set()
    if steps <= {1}:
        return x[along(axis, first, last + 1)]
    if steps == {-1}:
        return xp.flip(x[along(axis, last, first + 1)], axis=axis)
    if steps == {0}:
        shape = x.shape[:axis] + (len(index),) + x.shape[axis + 1 :]
        return xp.broadcast_to(x[along(axis, first, first + 1)], shape)
    return take(x, index, axis)


def _scaled(x: Array, axis: int, weight: Array) -> Array:
    if (weight == weight[0]).all():
        return x if weight[0] == 1 else x * float(weight[0])
    factors = promoted(constant(weight.reshape([-1 if i == axis else 1 for i in range(x.ndim)]), x), x)
    return x * factors if weight.all() else namespace(x).where(factors != 0, x * factors, zeros((), x))


def combine(x: Array, axis: int, table: Terms) -> Array:
    """Return the samples that `table` describes along `axis`."""
    if table.index.shape[1] > _MOST_TERMS_APART:  # only an adjoint has so many, and they grow with the filter
        every = _scaled(take(x, table.index.ravel(), axis), axis, table.weight.ravel())
        return namespace(x).sum(
            namespace(x).reshape(every, (*x.shape[:axis], *table.index.shape, *x.shape[axis + 1 :])), axis=axis + 1
        )
    columns = [(_gather(x, axis, index), weight) for index, weight in zip(table.index.T, table.weight.T, strict=True)]
    if not columns:
        return zeros(x.shape[:axis] + (len(table.index),) + x.shape[axis + 1 :], x)
    (first, weight), *others = columns
    if (table.weight.sum(axis=1) == 1).all():
        return sum((_scaled(term - first, axis, w) for term, w in others), first)
    return sum((_scaled(term, axis, w) for term, w in others), _scaled(first, axis, weight))


def extend(x: Array, axis: int, mode: str, start: int, stop: int) -> Array:
    """Return samples start to stop of `x` continued along `axis`. The result may be a view."""
    n = int(x.shape[axis])
    before, inside, after = sections(n, start, stop)
    parts = [x[along(axis, inside.start, inside.stop)]] if inside else []
    if before:
        parts.insert(0, combine(x, axis, terms(mode, n, before.start, before.stop)))
    if after:
        parts.append(combine(x, axis, terms(mode, n, after.start, after.stop)))
    return parts[0] if len(parts) == 1 else namespace(x).concat(parts, axis=axis)


def around(x: Array, start: int, stop: int) -> Array:
    """Return samples start to stop of the signal that repeats the last axis of `x`, however many they are."""
    n = int(x.shape[-1])
    turns = range(start // n, (stop - 1) // n + 1)
    parts = [x[..., max(start - i * n, 0) : min(stop - i * n, n)] for i in turns]
    return parts[0] if len(parts) == 1 else namespace(x).concat(parts, axis=-1)


def between_zeros(x: Array, start: int, stop: int) -> Array:
    """Return samples start to stop of the last axis of `x`, with zeros past its ends. This needs no table."""
    n = int(x.shape[-1])
    before, inside, after = sections(n, start, stop)
    first, last = (zeros((*x.shape[:-1], len(side)), x) for side in (before, after))
    begin = min(inside.start, n)
    return namespace(x).concat([first, x[..., begin : begin + len(inside)], last], axis=-1)


def mirrored(x: Array, margins: dict[int, int]) -> Array:
    """Continue `x` in mode "symmetric" on both sides of some axes."""
    for axis, margin in margins.items():
        x = extend(x, axis, "symmetric", -margin, int(x.shape[axis]) + margin)
    return x


def frames(window: Callable[[int, int], Array], start: int, count: int, step: int, length: int) -> Array:
    """Return `count` stretches, `step` apart, of the signal whose samples ``window(start, stop)`` gives."""
    if count == 1:
        return window(start, start + length)[..., None, :]
    pieces = -(-length // step)
    x = window(start, start + (count + pieces - 1) * step)
    xp = namespace(x)
    rows = xp.reshape(x, (*x.shape[:-1], count + pieces - 1, step))
    return xp.concat([rows[..., i : i + count, : min(length - i * step, step)] for i in range(pieces)], axis=-1)


def woven(even: Array, odd: Array, axis: int) -> Array:
    """Return the samples of two arrays in turn. The second may be one shorter."""
    xp, shape, n = namespace(even), list(even.shape), even.shape[axis] + odd.shape[axis]
    if n % 2:
        odd = xp.concat([odd, zeros((*shape[:axis], 1, *shape[axis + 1 :]), odd)], axis=axis)
    shape[axis] *= 2
    return xp.reshape(xp.stack([even, odd], axis=axis + 1), tuple(shape))[along(axis, 0, n)]
