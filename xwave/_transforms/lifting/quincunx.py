"""The non-separable two-band transform of images."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import (
    Array,
    as_float,
    as_real,
    beside,
    common,
    copied,
    entry,
    from_parts,
    gathered,
    is_complex,
    kind,
    namespace,
)
from ..._backends.tracing import plain_length
from ..._checks import axis_indices, integer, shape_tuple, warn
from ..._kept import kept
from ..._operations import Job
from ..._operations.quincunx import Quincunx, Tap, band_shapes
from ...design import diamond
from ..arguments import axis_length, coefficient_list, two_axes
from ..remembering import remembered

MAX_SIDE = 65


def _between_colours(rows: int, columns: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(rows) for j in range(columns) if (i + j + rows // 2 + columns // 2) % 2]


@kept
def _host_taps(values: bytes | None, rows: int, columns: int) -> tuple[tuple[Tap, ...], bool]:
    p = diamond(2) if values is None else np.frombuffer(values).reshape(rows, columns)
    taps = {(i - rows // 2, j - columns // 2): float(p[i, j]) for i, j in _between_colours(rows, columns) if p[i, j]}
    rest = np.abs(p).sum() - sum(map(abs, taps.values()))
    if not (taps and abs(p[rows // 2, columns // 2] - 1) < 1e-3 and abs(rest - 1) < 1e-3):
        raise ValueError(
            "halfband must be finite, with 1 at its centre, 0 at every other even offset and a tap at some odd one, "
            "as design.diamond gives"
        )
    symmetric = all(taps.get((-a, b)) == taps.get((b, a)) == w for (a, b), w in taps.items())
    return tuple((*place, w) for place, w in taps.items()), symmetric


def _taps(halfband: Any, like: Array) -> tuple[tuple[Tap, ...], bool]:
    if halfband is None:
        return _host_taps(None, 5, 5)
    if not isinstance(halfband, list | tuple) and not hasattr(halfband, "__array__") and kind(halfband) == "numpy":
        raise TypeError(f"halfband must be a 2-D array, as design.diamond gives, not a {type(halfband).__name__}")
    p = as_real(halfband, "halfband")
    if p.ndim != 2 or not all(n % 2 and 1 < n <= MAX_SIDE for n in p.shape):
        raise ValueError(f"halfband must be 2-D, with odd sides from 3 to {MAX_SIDE}, not of shape {tuple(p.shape)}")
    rows, columns = map(int, p.shape)
    if kind(p) == "numpy":
        return _host_taps(p.astype(float).tobytes(), rows, columns)
    p = beside(p, like, "halfband")
    return tuple((i - rows // 2, j - columns // 2, p[i, j]) for i, j in _between_colours(rows, columns)), False


def _order(axes: Any, ndim: int) -> list[int]:
    """Return the order of axes that puts the image last."""
    pair = axis_indices(two_axes(axes), ndim)
    return [*(axis for axis in range(ndim) if axis not in pair), *pair]


def _job(op: Quincunx, arrays: Sequence[Array], order: Sequence[int]) -> Job:
    """Return the job for arrays like these, whose images may be complex and lie on any axes."""
    xp, is_plain = namespace(arrays[0]), list(order) == sorted(order) and not is_complex(arrays[0])
    if xp is np and is_plain and op.levels:
        return op.prepare(*arrays)

    def on_reals(inputs: Sequence[Array], _: Any = None) -> Sequence[Array]:
        return op(*inputs) if op.levels else [copied(inputs[0])]

    def on_parts(inputs: Sequence[Array], _: Any) -> Sequence[Array]:
        return list(map(from_parts, *(on_reals(list(map(part, inputs))) for part in (xp.real, xp.imag))))

    run = on_parts if is_complex(arrays[0]) else on_reals

    def with_images_last(inputs: Sequence[Array], _: Any) -> Sequence[Array]:
        images = [_permuted(gathered(gathered(x, order[-2]), order[-1]), order) for x in inputs]
        return [_permuted(y, [order.index(axis) for axis in range(y.ndim)]) for y in run(images, None)]

    return with_images_last


def _permuted(x: Array, order: Sequence[int]) -> Array:
    return x if list(order) == sorted(order) else namespace(x).permute_dims(x, tuple(order))


def deepest(rows: int, columns: int) -> int:
    return 2 * (min(rows, columns) - 1).bit_length()


@remembered
def _split(arrays: Sequence[Any], level: Any, halfband: Any, axes: Any) -> tuple[Job, list[Array]]:
    x = as_float(arrays[0], "x")
    order = _order(axes, x.ndim)
    rows, columns = (axis_length(x.shape, axis) for axis in order[-2:])
    if level is None and not (level := 2 * max(((min(rows, columns) - 1) // 7).bit_length() - 1, 0)):
        warn(f"by default, {rows} × {columns} samples get no level; leave out any channels with axes=, or give level=")
    if getattr(level, "ndim", 0):
        raise TypeError("level must be an integer, not an array; pass a filter as halfband=")
    if (level := integer("level", level)) > deepest(rows, columns):
        raise ValueError(f"level={level} is too deep: {rows} × {columns} samples allow {deepest(rows, columns)} levels")
    return _job(Quincunx(rows, columns, level, *_taps(halfband, x)), [x], order), [x]


@entry
def quincunx(x: Any, level: int | None = None, halfband: Any = None, axes: Sequence[int] = (-2, -1)) -> list[Array]:
    """Return ``[approximation, d_n, ..., d_1]`` of the quincunx transform, with as many coefficients as samples.

    Each level halves the samples. Level 1 predicts the odd squares of a chessboard from the even ones, and level 2
    the samples ``[1::2, 1::2]`` from ``[::2, ::2]``. Edges are mirrored, as in mode "reflect".

    Parameters
    ----------
    level : int, optional
        Two levels halve each side. The default is the most that leave 8 samples on the shorter one, with
        a warning if that is 0.
    halfband : array, optional
        The filter that predicts, and half of which updates. The default is ``design.diamond(2)``. It is real, with odd
        sides from 3 to 65. Its centre is 1, and it is 0 wherever else the two offsets from there have an even sum.
        In an array that is not NumPy's, those taps are neither checked nor used.
    axes : pair of int

    Notes
    -----
    A band of an odd level holds its squares in reading order. Its shape is (H, W/2) if the width W of that level's
    image is even. Otherwise they fill no rectangle, and it is one row.

    Examples
    --------
    >>> [band.shape for band in xwave.quincunx(np.ones((6, 10)), 3)]
    [(1, 8), (1, 7), (3, 5), (6, 5)]
    """
    return list(_split([x], (level, halfband, axes)))


def _fits(shapes: Sequence[tuple[int, ...]], rows: int, columns: int) -> bool:
    level = len(shapes) - 1
    return level <= deepest(rows, columns) and list(shapes) == (
        band_shapes(rows, columns, level) if level else [(rows, columns)]
    )


def _image_size(shapes: Sequence[tuple[int, ...]], given: Sequence[int] | None) -> tuple[int, int]:
    rows, columns = shapes[-min(len(shapes), 2)]
    if given is not None:
        sizes = [(given[0], given[1])]
    elif len(shapes) > 2:
        sizes = [(2 * rows + i, 2 * columns + j) for i in (0, 1) for j in (0, 1)]
    elif len(shapes) == 2 and rows == 1:
        raise ValueError("the two bands of an image of odd width do not tell its size; pass shape=")
    else:
        sizes = [(rows, columns * len(shapes))]
    for size in sizes:
        if _fits(shapes, *size):
            return size
    raise ValueError(
        f"{'no image' if given is None else f'no image of size {sizes[0]}'} gives bands of sizes {list(shapes)}"
    )


@remembered
def _merge(coeffs: Sequence[Any], halfband: Any, axes: Any, shape: Any) -> tuple[Job, list[Array]]:
    if any(band is None for band in coeffs):
        raise ValueError("iquincunx needs every band; pass zeros for one that is dropped")
    bands = common(coeffs)
    order, whole = _order(axes, bands[0].ndim), None if shape is None else shape_tuple(shape)
    if whole is not None and len(whole) != len(order):
        raise ValueError(f"shape={whole} must be the whole shape of the original array, with all {len(order)} axes")
    for other in [*(band.shape for band in bands), *([] if whole is None else [whole])]:
        if len(other) != len(order) or any(other[axis] != bands[0].shape[axis] for axis in order[:-2]):
            raise ValueError(f"the shapes {tuple(bands[0].shape)} and {tuple(other)} differ in their other axes")
    sizes = [tuple(plain_length(band.shape[axis]) for axis in order[-2:]) for band in bands]
    rows, columns = _image_size(sizes, whole and [plain_length(whole[axis]) for axis in order[-2:]])
    return _job(Quincunx(rows, columns, len(bands) - 1, *_taps(halfband, bands[0]), merges=True), bands, order), bands


@entry
def iquincunx(
    coeffs: Sequence[Any], halfband: Any = None, axes: Sequence[int] = (-2, -1), *, shape: Any = None
) -> Array:
    """Invert `quincunx`, given its `halfband` and `axes`.

    It needs every band. Only for a single level of an odd width does it need `shape`, that of the original array.

    Examples
    --------
    >>> x = np.arange(35.0).reshape(5, 7)
    >>> np.allclose(xwave.iquincunx(xwave.quincunx(x, 3)), x)
    True
    """
    return _merge(coefficient_list(coeffs), (halfband, axes, shape))[0]
