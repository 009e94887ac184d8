"""Launch kernels/haar.cu: several levels of filters with two taps, where no edge is in the way."""

import math
from collections.abc import Sequence

from ..._operations.plans import Level
from .buffers import Buffer, Dims
from .edges import weights
from .programs import blocks_for, launch, sum_type, walk

_CUBE_BYTES = 256  # in the registers of a thread


def depth(signal: Buffer, bands: Sequence[Buffer], levels: Sequence[Level], inverse: bool) -> int:
    """Return how many of the `levels`, from the finest, one launch can take. `bands` has one of each."""
    most = min(int(math.log2(_CUBE_BYTES // sum_type(signal.dtype).itemsize)) // len(levels[0]), 3)
    for j, level in enumerate(levels[:most]):
        for p in level:
            n, rest = divmod(signal.shape[p.axis], 2 << j)
            plain = p.step == 2 and p.length == 2 and isinstance(p.lo, tuple) and p.offset == 1 - inverse
            if rest or not plain or bands[j].shape[p.axis] != n or p.size != n << inverse:
                return j
    return min(most, len(levels))


def run(
    signal: Buffer, approximation: Buffer, details: Sequence[Sequence[Buffer]], level: Level, inverse: bool
) -> None:
    """Split a signal, or merge it. The details go from the finest, and the passes from the outermost axis."""
    axes, count = [p.axis for p in level], len(details)
    sides = [(signal, 1 << count), (approximation, 1)]
    sides += [(y, 1 << (count - 1 - j)) for j, bands in enumerate(details) for y in bands]
    dims = Dims([x for x, _ in sides], (details[0][-1] if inverse else signal).order, axes)
    extents, places = dims.extents({axis: approximation.shape[axis] for axis in axes}), list(map(dims.place, axes))
    strides = [[s * side if i in places else s for i, s in enumerate(dims.strides(x))] for x, side in sides]
    steps = [[x.strides[axis] for axis in axes] for x, _ in sides if x is not approximation]
    alike = all(len({y.strides for y in bands}) == 1 for bands in details)
    constants = {
        **{"real": sum_type(signal.dtype), "Signal": signal.dtype, "kInverse": inverse, "kLevels": count},
        **{"kAxes": len(axes), "kDims": dims.count, "kSets": 1 if alike else len(details[0])},
        "kAligned": all(x.has_runs(axes[-1], side) for x, side in sides),
    }
    arguments = [[x for x, _ in sides], [weights(p, inverse) for p in level], walk(extents), strides, steps]
    name = f"{'synthesize' if inverse else 'analyze'}_haar"
    launch(name, ("sums", "haar"), constants, arguments, blocks_for(math.prod(extents)))
