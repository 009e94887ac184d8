"""Kingsbury's dual-tree transform, as decimated transforms side by side."""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import Any

from ... import _engines
from ..._backends import (
    Array,
    along,
    as_float,
    as_real,
    common,
    constant,
    entry,
    gathered,
    namespace,
    real_dtype,
    zeros,
)
from ..._checks import MAX_LEVEL, axis_indices, integer, shape_tuple
from ..._engines import Plan
from ..._engines.portable.lifting import woven
from ..._filters.bank import FilterBank, is_complex_bank
from ..._wavelets.discrete import WaveletLike, as_filters
from ..arguments import Axes, Axis, Shape, by_level, coefficient_list, depth, matched
from ..decimated.plans import Dims, analysis_plan, inverse_plan, level_shapes
from .bands import to_complex, to_trees


@cache
def _default_pair() -> tuple[FilterBank, ...]:
    from ... import design

    return tuple(map(as_filters, design.hilbert_pair(10, 2)))


def _positions(axes: Axes, ndim: int, default: int) -> tuple[int, ...]:
    positions = axis_indices(range(max(ndim - default, 0), ndim) if axes is None else axes, ndim)
    if len(positions) > 2:
        raise ValueError(f"the dual tree takes one axis or two, not axes={axes!r}")
    return positions


class _Trees:
    """The plans of all trees. Tree b lags tree a by one sample at the first level, and by half of one at each later."""

    def __init__(self, first: WaveletLike, pair: Any, positions: Sequence[int], like: Array) -> None:
        if pair is not None and (isinstance(pair, str | FilterBank) or len(pair) != 2):
            raise ValueError("pair must be two banks, as design.hilbert_pair returns them")
        first, pair = as_filters(first), _default_pair() if pair is None else tuple(map(as_filters, pair))
        if any(map(is_complex_bank, (first, *pair))):
            raise TypeError("the filters of a dual tree must be real")
        # The trees share the energy. In 2-D the sums and differences of their details take a further 1/√2.
        share = 0.5 ** (0.5 if len(positions) == 1 else 0.75)
        first = FilterBank(*(tuple(share * tap for tap in f) if isinstance(f, tuple) else share * f for f in first))
        self.first = matched(tuple(Axis(axis, first, "periodization") for axis in positions), like)
        self.lags = list(itertools.product((0, 1), repeat=len(positions)))
        self.later = [
            matched(tuple(Axis(axis, pair[b], "periodization") for axis, b in zip(positions, lags, strict=True)), like)
            for lags in self.lags
        ]

    def plans(self, tree: int, shape: Dims, level: int, inverse: bool) -> tuple[Plan, Plan]:
        """Return those of the first level and of the others."""
        make, sign = (inverse_plan, -1) if inverse else (analysis_plan, 1)
        passes = zip(make(shape, self.first, 1)[0], self.lags[tree], strict=True)
        first = tuple(p._replace(offset=p.offset + sign * lag) for p, lag in passes)
        return (first,), make(level_shapes(shape, self.first, 1)[0], self.later[tree], level - 1)


@entry
def dualtree(
    x: Any, level: int | None = None, axes: Axes = None, *, first: WaveletLike = "sym10", pair: Any = None
) -> list[Array]:
    """Return ``[lowpass, details_n, ..., details_1]``: complex details whose size hardly changes as `x` shifts.

    Parameters
    ----------
    x : real array
        Of any lengths. It is taken as periodic, as in mode "periodization".
    level : int, optional
        The default is `dwtn_max_level` of the pair's filters, or 1.
    axes : int or pair of int, optional
        The default is the last two, or the only one. The others are a batch.
    first : wavelet
        For the first level.
    pair : two wavelets, optional
        For the other levels; the second lags by half a sample. The default is ``design.hilbert_pair(10, 2)``.

    Returns
    -------
    list of array
        Level j is complex, with ⌈n/2^j⌉ samples along each axis. In 2-D a new axis of six orientations lies before the
        first of `axes`: band k answers to cos(ω(u·sin θ + v·cos θ)) near θ = 15° + 30°·k, where u and v count along the
        two axes. The low-pass array is real, and twice as long as level n, since it interleaves the trees.

    Examples
    --------
    >>> [band.shape for band in xwave.dualtree(np.ones((5, 64, 48)), 2)]
    [(5, 32, 24), (5, 6, 16, 12), (5, 6, 32, 24)]
    """
    x = as_real(x, "x")
    positions, shape = _positions(axes, x.ndim, 2), tuple(x.shape)
    trees = _Trees(first, pair, positions, x)
    level = max(depth(None, shape, trees.later[0]), 1) if level is None else integer("level", level, 0, MAX_LEVEL)
    if level == 0:
        return [x]
    lows, details = [], []
    for tree in range(len(trees.lags)):
        fine, coarse = trees.plans(tree, shape, level, False)
        low, *bands = _engines.run([x], fine, False)
        low, *others = _engines.run([low], coarse, False)
        lows.append(low if len(positions) == 1 else low * 2**0.5)
        details.append(by_level([low, *bands, *others], len(bands)))
    for axis in reversed(positions):
        lows = [woven(a, b, axis) for a, b in zip(lows[::2], lows[1::2], strict=True)]
    return [lows[0], *(to_complex(level, min(positions)) for level in zip(*details, strict=True))]


def _signal_shape(levels: Sequence[Dims | None], coarsest: Dims, positions: Sequence[int]) -> Dims:
    """Double the finest level that is given, for each level up to the signal."""
    last, dims = max(((j, s) for j, s in enumerate(levels) if s is not None), default=(0, coarsest))
    return tuple(n * 2 ** (len(levels) - last) if i in positions else n for i, n in enumerate(dims))


def _in_one_precision(coeffs: Sequence[Any]) -> tuple[Array, list[Array | None]]:
    """Return the real low-pass array, and the complex details of each level."""
    if coefficient_list(coeffs)[0] is None:
        raise ValueError("the low-pass array is None; put an array of zeros in its place")
    low, levels = as_real(coeffs[0], "the low-pass array"), [None if z is None else as_float(z) for z in coeffs[1:]]
    if given := [z for z in levels if z is not None]:
        low, *_ = common([low, namespace(given[0]).real(given[0])])
        like, *levels = common([constant(0j, low), *levels])
        low = namespace(low).astype(low, real_dtype(like))
    return low, levels


def _fit(lows: Sequence[Array], shapes: Sequence[Any], wanted: Sequence[Any], positions: Sequence[int]) -> bool:
    """Tell whether the bands have the `wanted` shapes. The details of an image also have an axis of six directions."""
    at = min(positions)
    full = [(*s[:at], 6, *s[at:]) if len(positions) == 2 else s for s in wanted]
    return (
        bool(wanted)
        and all(tuple(y.shape) == wanted[0] for y in lows)
        and all(s in (None, t) for s, t in zip(shapes, full, strict=True))
    )


@entry
def idualtree(
    coeffs: Sequence[Any], axes: Axes = None, *, shape: Shape = None, first: WaveletLike = "sym10", pair: Any = None
) -> Array:
    """Invert `dualtree`, given its `axes` and filters. A level of details may be None; `shape` is as in `waverec`.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((45, 50))
    >>> np.allclose(xwave.idualtree(xwave.dualtree(x), shape=x.shape), x)
    True
    """
    low, levels = _in_one_precision(coeffs)
    if not levels:
        return low
    given = [z for z in levels if z is not None]
    positions = _positions(axes, low.ndim, 1 if given and given[0].ndim == low.ndim else 2)
    trees, at, lows = _Trees(first, pair, positions, low), min(positions), [low]
    for axis in positions:
        lows = [gathered(y, axis)[along(axis, half, None, 2)] for y in lows for half in (0, 1)]
    shapes = [None if z is None else tuple(z.shape) for z in levels]
    plain = [s and (s[:at] + s[at + 1 :] if len(positions) == 2 else s) for s in shapes]
    dims = _signal_shape(plain, tuple(lows[0].shape), positions) if shape is None else shape_tuple(shape)
    wanted = level_shapes(dims, trees.first, len(levels))[:-1] if len(dims) == low.ndim else []
    if not _fit(lows, shapes, wanted, positions):
        raise ValueError(
            f"the bands do not fit each other{'' if shape is None else f' and shape={dims}'}: their shapes are "
            f"{[tuple(low.shape), *shapes]}; pass the result of dualtree, with its axes"
        )
    count = 2 ** len(positions) - 1
    details = [
        [[zeros(s, low)] * count] * len(lows) if z is None else to_trees(z, at, len(positions))
        for z, s in zip(levels, wanted, strict=True)
    ]
    total = None
    for tree, y in enumerate(lows):
        fine, coarse = trees.plans(tree, dims, len(levels), True)
        y = y if len(positions) == 1 else y * 2**0.5
        (y,) = _engines.run([y, *(band for level in details[:-1] for band in level[tree])], coarse, True)
        (y,) = _engines.run([y, *details[-1][tree]], fine, True)
        total = y if total is None else total + y
    return total
