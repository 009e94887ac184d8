"""Continue tensors past their ends in one or two launches."""

from collections.abc import Sequence

import numpy as np
import torch

from ..._backends import Array, along
from ..._operations import resized
from ..._signals.boundary import Terms, sections, terms
from ..._signals.extension import extend
from .tensors import table

Window = tuple[int, str, int, int]  # an axis, a mode, and the range of samples that is wanted

_COPYING = ("constant", "symmetric", "reflect", "periodic", "periodization")
_LONGEST_TABLE = 2**16  # on a longer axis, launches matter less than the table would


def _terms(mode: str, n: int, start: int, stop: int) -> Terms:
    """Like `terms`, for samples that may lie inside the signal too."""
    before, inside, after = sections(n, start, stop)
    sides = [terms(mode, n, side.start, side.stop) for side in (before, after)]
    middle = Terms(np.array(inside, np.int64)[:, None], np.ones((len(inside), 1)))
    width = max(side.index.shape[1] for side in (*sides, middle))
    parts = [part for part in (sides[0], middle, sides[1]) if len(part.index)]
    index = [np.pad(p.index, ((0, 0), (0, width - p.index.shape[1])), "edge") for p in parts]
    weight = [np.pad(p.weight, ((0, 0), (0, width - p.weight.shape[1]))) for p in parts]
    return Terms(np.concatenate(index), np.concatenate(weight))


def _along_one(x: Array, axis: int, mode: str, start: int, stop: int) -> Array:
    n = int(x.shape[axis])
    if mode in (*_COPYING, "antisymmetric", "smooth", "antireflect") and n <= _LONGEST_TABLE:
        index, weight = _terms(mode, n, start, stop)
        if index.shape[1] <= 2:
            picked = x.index_select(axis, table(index.T.ravel(), x))
            if mode in _COPYING:
                return picked
            factors = table(weight[:, -1].reshape(resized([1] * x.ndim, [axis], [-1])), x)
            return picked * factors if index.shape[1] == 1 else torch.lerp(*picked.chunk(2, axis), factors)
    return extend(x, axis, mode, start, stop)


def continued(x: Array, windows: Sequence[Window]) -> Array:
    """Return `x` on these windows, which are for its last axes, in order."""
    inside = [start >= 0 and stop <= x.shape[axis] for axis, _, start, stop in windows]
    outside = [window for window, within in zip(windows, inside, strict=True) if not within]
    for (axis, _, start, stop), within in zip(windows, inside, strict=True):
        x = x[along(axis, start, stop)] if within else x
    modes, lengths = {mode for _, mode, _, _ in outside}, [int(x.shape[axis]) for axis, *_ in outside]
    if modes == {"zero"} and all(start < n and stop > 0 for (*_, start, stop), n in zip(outside, lengths, strict=True)):
        widths = {axis: (-start, stop - n) for (axis, _, start, stop), n in zip(outside, lengths, strict=True)}
        axes = range(x.ndim - 1, min(widths) - 1, -1)
        return torch.nn.functional.pad(x, [width for axis in axes for width in widths.get(axis, (0, 0))])
    together = len(outside) == len(windows) > 1 and modes <= {*_COPYING} and max(lengths) <= _LONGEST_TABLE
    if together and not torch.onnx.is_in_onnx_export():  # there it would need an index for every sample
        indices = [_terms(mode, n, *span).index[:, 0] for (_, mode, *span), n in zip(outside, lengths, strict=True)]
        return x[(..., *(table(index, x) for index in np.ix_(*indices)))]
    for window in outside:
        x = _along_one(x, *window)
    return x
