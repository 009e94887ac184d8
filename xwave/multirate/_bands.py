"""One level of an M-band bank."""

from typing import Any

import numpy as np

from .._backends import Array, add_at, along, as_float, copied, entry, gathered, kind, namespace, zeros
from .._backends.tracing import plain_length
from .._checks import axis_index, choice, shape_tuple
from .._operations import from_end, resized
from .._operations.resampling import Bands
from .._signals.extension import extend
from ._rates import applied


def checked_filters(filters: Any, mode: str) -> Array:
    if isinstance(filters, str):
        raise TypeError(
            f"filters must be an array (bands, taps), as design.linear_phase gives, not the name {filters!r}"
        )
    filters = as_float(filters, "filters")
    if filters.ndim != 2 or 0 in filters.shape:
        raise ValueError(f"filters must be an array (bands, taps), not of shape {tuple(filters.shape)}")
    if choice("mode", mode, ("periodic", "symmetric")) == "symmetric":
        if (spare := int(filters.shape[1] - filters.shape[0])) < 0 or spare % 2:
            raise ValueError(
                f"mode 'symmetric' needs as many taps as bands, or an even number more, not {tuple(filters.shape)}"
            )
        if kind(filters) == "numpy" and not has_linear_phase(filters):
            raise ValueError(
                "mode 'symmetric' needs filters that are each symmetric or antisymmetric, as design.linear_phase "
                "gives; use mode 'periodic'"
            )
    return filters


def is_planar(filters: Array) -> bool:
    """Tell a 2-D half-band filter from the rows of an M-band bank."""
    return filters.ndim == 2 and filters.size % 2 == 1 and abs(filters.flat[filters.size // 2] - 1) < 1e-3


def has_linear_phase(filters: Array) -> bool:
    misses = [np.abs(filters + sign * filters[:, ::-1]).max(axis=1) for sign in (1, -1)]
    return bool(np.minimum(*misses).max() <= 1e-4 * np.abs(filters).max())


def _margins(bands: int, taps: int, size: int) -> tuple[int, int, int]:
    """Return the samples to add before a mirrored signal, the band samples that are then spare at the start, and all.

    They centre each filter on its block, and keep the wrap of the periodic bank out of what is kept.
    """
    delay, reach = taps // (2 * bands) * bands, (taps - bands) // 2
    skipped = -(-(taps - 1 - delay) // bands)
    before = delay + bands * skipped - bands - reach + 1
    return before, skipped, max(-(-(before + reach) // bands), skipped) + size


def _folded(long: Array, axis: int, before: int, n: int) -> Array:
    """Add each sample of `long` outside the n from `before` on to its mirror image inside."""
    xp, end = namespace(long), int(long.shape[axis]) - before
    x = copied(long[along(axis, before, before + n)])
    for turn in filter(None, range(-before // n, (end - 1) // n + 1)):
        start, stop = max(turn * n, -before), min(turn * n + n, end)
        piece = long[along(axis, before + start, before + stop)]
        x = add_at(
            x, axis, *((turn * n + n - stop, xp.flip(piece, axis=axis)) if turn % 2 else (start - turn * n, piece))
        )
    return x


@entry
def analyze(x: Any, filters: Any, axis: int = -1, *, mode: str = "periodic") -> Array:
    """Split `x` into M bands of ⌈n/M⌉ samples, on a new axis just before `axis`.

    Parameters
    ----------
    x : array
    filters : array, shape (M, N)
        The analysis filters, as from `design.cosine_modulated` or `design.linear_phase`.
    mode : {"periodic", "symmetric"}
        In the first, `x` gains zeros up to a multiple of M and then repeats. In the second it is mirrored up to a
        multiple of M, and then about its ends. That is for filters that are each symmetric or antisymmetric.

    Notes
    -----
    In mode "periodic", away from the ends, band k is ``upfirdn(filters[k], x, down=M)`` without its first ⌊N/2M⌋
    samples, the delay. In mode "symmetric", sample i is the convolution that is centred on ``x[M·i : M·i + M]``.

    Examples
    --------
    >>> xwave.multirate.analyze(np.ones((3, 1000)), xwave.design.cosine_modulated(4, 32)).shape
    (3, 4, 250)
    """
    x = as_float(x, "x")
    axis, filters = axis_index(axis, x.ndim), checked_filters(filters, mode)
    if (n := plain_length(x.shape[axis])) == 0:
        raise ValueError(f"cannot split axis {axis} of shape {tuple(x.shape)}: its length is 0")
    count, taps = map(int, filters.shape)
    if mode == "periodic":
        return applied(Bands.splitting(from_end(axis, x.ndim), count, taps, n), filters, x)
    before, skipped, total = _margins(count, taps, size := -(-n // count))
    x = extend(gathered(x, axis), axis, "symmetric", 0, size * count)
    x = extend(x, axis, "symmetric", -before, total * count - before)
    return analyze(x, filters, axis)[along(axis + 1, skipped, skipped + size)]


@entry
def synthesize(bands: Any, filters: Any, axis: int = -1, *, shape: Any = None, mode: str = "periodic") -> Array:
    """Apply the adjoint of `analyze`, given its arguments. For orthonormal filters that is its inverse.

    With `shape`, the shape of the original array, the result has that shape; without it, its length is a multiple of M.
    In mode "symmetric" the samples mirrored up to that multiple are dropped, which inverts but is no adjoint.

    Examples
    --------
    >>> filters = xwave.design.cosine_modulated(4, 32)
    >>> xwave.multirate.synthesize(xwave.multirate.analyze([1, 2, 3, 4, 5], filters), filters, shape=5)
    array([1., 2., 3., 4., 5.])
    """
    y = as_float(bands, "bands")
    if y.ndim < 2:
        raise ValueError(f"bands must have an axis of bands and one of samples, not shape {tuple(y.shape)}")
    axis, filters = axis_index(axis, y.ndim - 1), checked_filters(filters, mode)
    count, size = int(filters.shape[0]), plain_length(y.shape[axis + 1])
    if y.shape[axis] != count or size == 0:
        raise ValueError(f"bands must have {count} non-empty bands along axis {axis}, not shape {tuple(y.shape)}")
    whole = (*y.shape[:axis], count * size, *y.shape[axis + 2 :])
    dims = whole if shape is None else shape_tuple(shape)
    if len(dims) != len(whole) or (*dims[:axis], -(-dims[axis] // count) * count, *dims[axis + 1 :]) != whole:
        raise ValueError(f"shape={dims} cannot have given bands of shape {tuple(y.shape)}")
    if mode == "symmetric":
        before, skipped, total = _margins(count, int(filters.shape[1]), size)
        y = gathered(y, axis + 1)
        first, last = (zeros(resized(y.shape, [axis + 1], [m]), y) for m in (skipped, total - skipped - size))
        long = synthesize(namespace(y).concat([first, y, last], axis=axis + 1), filters, axis)
        return _folded(long, axis, before, count * size)[along(axis, 0, int(dims[axis]))]
    op = Bands.merging(from_end(axis + 1, y.ndim), count, int(filters.shape[1]), int(dims[axis]))
    return applied(op, filters, y, conjugate=True)
