"""The filters and levels of the method "wiener"."""

from collections.abc import Sequence
from functools import cache

from ..._operations import from_end
from ..._operations.wiener import Pair, Wiener
from ..._wavelets.discrete import as_filters
from ..arguments import axis_length

_SMALLEST_SIDE = 16


@cache
def _banks(of_signals: bool) -> tuple[Pair, ...]:
    from ... import design

    wavelets = ("sym8", "db2", "db2", "sym4") if of_signals else ("sym6", *design.hilbert_pair(4, 2))
    return tuple(Pair(*as_filters(wavelet)[:2]) for wavelet in wavelets)


def operation(shape: Sequence[int], axes: Sequence[int], level: int | None) -> Wiener:
    """The dual tree takes the last two axes if they have the shape of a picture, and else the two longest."""
    last = [axis_length(shape, axis) for axis in sorted(axes)[-2:]]
    is_picture = min(last) >= _SMALLEST_SIDE and max(last) <= 2 * min(last)
    axes = sorted(axes, key=lambda axis: (0 if is_picture else axis_length(shape, axis), axis))
    axes = [*sorted(axes[:-2]), *sorted(axes[-2:])]
    lengths, ends = [axis_length(shape, axis) for axis in axes], tuple(from_end(axis, len(shape)) for axis in axes)
    halvings = max(lengths[-2:]).bit_length() - 1
    if len(axes) == 1:
        return Wiener(ends, _banks(True), level or min(max(halvings - 1, 1), 7))
    # At level j from 0, the blocks must cover the n − 2^j + 1 means of the level before.
    blocks = tuple(min(((n + 1) // 3).bit_length(), 4 if len(axes) == 2 else 3) for n in lengths)
    others = tuple(min(n.bit_length() - 1, 3) for n in lengths[:-2])
    return Wiener(ends, _banks(False), level or min(max(halvings - 1, 1), 4), others, blocks)
