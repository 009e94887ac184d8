"""Kingsbury's dual-tree transform, as decimated transforms side by side."""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._backends import Array, as_float, as_real, common, constant, entry, namespace, real_dtype, zeros
from ..._checks import MAX_LEVEL, axis_indices, choice, integer, shape_tuple
from ..._filters.bank import FilterBank, is_complex_bank
from ..._operations import Job, Spec, without
from ..._operations.dualtree import DualTree
from ..._operations.plans import Plan, output_shape
from ..._wavelets.discrete import WaveletLike, as_filters
from ..arguments import Axes, Axis, Shape, coefficient_list, depth, matched
from ..decimated.plans import Dims, analysis_plan, inverse_plan
from ..remembering import remembered

_MODES = {"periodic": "periodization", "symmetric": "symmetric"}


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

    def __init__(self, first: WaveletLike, pair: Any, mode: str, positions: Sequence[int], like: Array) -> None:
        mode = _MODES[choice("mode", mode, list(_MODES))]
        if pair is not None and (isinstance(pair, str | FilterBank) or len(pair) != 2):
            raise ValueError("pair must be two banks, as design.hilbert_pair returns them")
        first, pair = as_filters(first), _default_pair() if pair is None else tuple(map(as_filters, pair))
        if any(map(is_complex_bank, (first, *pair))):
            raise TypeError("the filters of a dual tree must be real")
        if mode == "symmetric" and len(pair[0].dec_lo) != len(pair[1].dec_lo):
            raise ValueError("in mode 'symmetric', the two banks of the pair must have one length")
        # The trees share the energy. In 2-D the sums and differences of their details take a further 1/√2.
        share = 0.5 ** (0.5 if len(positions) == 1 else 0.75)
        first = FilterBank(*(tuple(share * tap for tap in f) if isinstance(f, tuple) else share * f for f in first))
        self.first = matched(tuple(Axis(axis, first, mode) for axis in positions), like)
        self.lags = list(itertools.product((0, 1), repeat=len(positions)))
        self.later = [
            matched(tuple(Axis(axis, pair[b], mode) for axis, b in zip(positions, lags, strict=True)), like)
            for lags in self.lags
        ]

    def _plans(self, tree: int, shape: Dims, level: int, inverse: bool) -> tuple[Plan, Plan]:
        """Return those of the first level and of the others."""
        spare = int(self.first[0].mode == "symmetric")  # a coefficient more, so that both lags are covered
        (down,), (up,) = analysis_plan(shape, self.first, 1), inverse_plan(shape, self.first, 1)
        lags = [lag - spare for lag in self.lags[tree]]
        down = tuple(p._replace(offset=p.offset + n, size=p.size + spare) for p, n in zip(down, lags, strict=True))
        up = tuple(p._replace(offset=p.offset - n) for p, n in zip(up, lags, strict=True))
        later = (inverse_plan if inverse else analysis_plan)(output_shape(shape, down), self.later[tree], level - 1)
        return (up if inverse else down,), later

    def signal_shape(self, levels: Sequence[Dims | None], coarsest: Dims) -> Dims:
        """Return the longest that fits the finest level that is given. `levels` go from the coarsest."""
        last, dims = max(((j, s) for j, s in enumerate(levels) if s is not None), default=(0, coarsest))
        lengths = list(dims)
        for j in range(last, len(levels)):
            for axis in self.later[0] if j + 1 < len(levels) else self.first:
                extra = (axis.taps - 2 * (j + 1 < len(levels))) * (axis.mode == "symmetric")
                lengths[axis.position] = 2 * lengths[axis.position] - extra
        return tuple(lengths)

    def operation(self, shape: Dims, level: int, inverse: bool) -> DualTree:
        fine, coarse = zip(*(self._plans(tree, shape, level, inverse) for tree in range(len(self.lags))), strict=True)
        return DualTree(fine, coarse, inverse)


def _unchanged(inputs: Sequence[Array], _: object) -> Sequence[Array]:
    return inputs


@remembered
def _analyze(
    arrays: Sequence[Any], level: int | None, axes: Axes, first: WaveletLike, pair: Any, mode: str
) -> tuple[Job, list[Array]]:
    x = as_real(arrays[0], "x")
    positions, shape = _positions(axes, x.ndim, 2), tuple(x.shape)
    trees = _Trees(first, pair, mode, positions, x)
    level = max(depth(None, shape, trees.later[0]), 1) if level is None else integer("level", level, 0, MAX_LEVEL)
    return trees.operation(shape, level, False).prepare(x) if level else _unchanged, [x]


@entry
def dualtree(
    x: Any,
    level: int | None = None,
    axes: Axes = None,
    *,
    first: WaveletLike = "sym10",
    pair: Any = None,
    mode: str = "periodic",
) -> list[Array]:
    """Return ``[lowpass, details_n, ..., details_1]``: complex details whose size hardly changes as `x` shifts.

    Parameters
    ----------
    x : real array
        Of any lengths.
    level : int, optional
        The default is `dwtn_max_level` of the pair's filters, or 1.
    axes : int or pair of int, optional
        The default is the last two, or the only one. The others are a batch.
    first : wavelet
        For the first level.
    pair : two wavelets, optional
        For the other levels; the second lags by half a sample. The default is ``design.hilbert_pair(10, 2)``.
    mode : {"periodic", "symmetric"}
        "periodic" wraps the data, as `wavedec` does in mode "periodization". "symmetric" mirrors it, and then
        each level has about half a filter's length more samples along each axis, as in `wavedec`.

    Returns
    -------
    list of array
        Level j is complex, with ⌈n/2^j⌉ samples along each axis, or more in mode "symmetric".
        In 2-D a new axis of six orientations lies before the
        first of `axes`: band k answers to cos(ω(u·sin θ + v·cos θ)) near θ = 15° + 30°·k, where u and v count along the
        two axes. The low-pass array is real, and twice as long as level n, since it interleaves the trees.

    Examples
    --------
    >>> [band.shape for band in xwave.dualtree(np.ones((5, 64, 48)), 2)]
    [(5, 32, 24), (5, 6, 16, 12), (5, 6, 32, 24)]
    """
    return list(_analyze((x,), (level, axes, first, pair, mode)))


def _in_one_precision(coeffs: Sequence[Any]) -> tuple[Array, list[Array | None]]:
    """Return the real low-pass array, and the complex details of each level."""
    if coefficient_list(coeffs)[0] is None:
        raise ValueError("the low-pass array is None; put an array of zeros in its place")
    low, levels = as_real(coeffs[0], "the low-pass array"), [None if z is None else as_float(z) for z in coeffs[1:]]
    if given := [z for z in levels if z is not None]:
        low, *_ = common([low, namespace(given[0]).real(given[0])])
        like, *levels = common([constant(0j, low), *levels])
        low = namespace(low).astype(low, real_dtype(like), copy=False)
    return low, levels


@remembered
def _synthesize(
    coeffs: Sequence[Any], axes: Axes, shape: Shape, first: WaveletLike, pair: Any, mode: str
) -> tuple[Job, list[Array]]:
    low, levels = _in_one_precision(coeffs)
    if not levels:
        return _unchanged, [low]
    given = [z for z in levels if z is not None]
    positions = _positions(axes, low.ndim, 1 if given and given[0].ndim == low.ndim else 2)
    trees, at = _Trees(first, pair, mode, positions, low), min(positions)
    shapes = [None if z is None else tuple(z.shape) for z in levels]
    plain = [s and (without(s, at) if len(positions) == 2 else s) for s in shapes]
    coarsest = tuple(n // 2 if i in positions else n for i, n in enumerate(low.shape))
    dims = trees.signal_shape(plain, coarsest) if shape is None else shape_tuple(shape)
    wanted = []
    if len(dims) == low.ndim and all(dims[axis] > 0 for axis in positions):
        wanted = [y.shape for y in trees.operation(dims, len(levels), False).results(Spec(dims, np.dtype(float)))]
    if not wanted or any(s not in (None, t) for s, t in zip([tuple(low.shape), *shapes], wanted, strict=True)):
        raise ValueError(
            f"the bands do not fit each other{'' if shape is None else f' and shape={dims}'}: their shapes are "
            f"{[tuple(low.shape), *shapes]}; pass the result of dualtree, with its axes and mode"
        )
    details = (zeros(s, constant(0j, low)) if z is None else z for z, s in zip(levels, wanted[1:], strict=True))
    arrays = [low, *details]
    return trees.operation(dims, len(levels), True).prepare(*arrays), arrays


@entry
def idualtree(
    coeffs: Sequence[Any],
    axes: Axes = None,
    *,
    shape: Shape = None,
    first: WaveletLike = "sym10",
    pair: Any = None,
    mode: str = "periodic",
) -> Array:
    """Invert `dualtree`, given its `axes`, `mode` and filters. A level may be None; `shape` is as in `waverec`.

    Examples
    --------
    >>> x = np.random.default_rng(0).random((45, 50))
    >>> np.allclose(xwave.idualtree(xwave.dualtree(x), shape=x.shape), x)
    True
    """
    return _synthesize(coeffs, (axes, shape, first, pair, mode))[0]
