"""Launch kernels/lifting.cu, for each axis of each level."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..._operations import Job, Spec, resized
from ..._operations.lifting import FRACTION_BITS, Lifting, Scheme
from .buffers import Buffer, Dims
from .edges import Tables, kind_of
from .programs import Divisor, blocks_for, launch, listing, walk

_PAIRS_IN_A_STRIP, _MOST_HELD = 8, 64


def _launch(groups: Sequence[Sequence[Buffer]], axis: int, scheme: Scheme, inverse: bool) -> None:
    """A group is a signal, its even samples and its odd ones."""
    signal, real, tables = groups[0][0], groups[0][0].dtype, Tables()
    n, dims = signal.shape[axis], Dims(groups[0], groups[0][inverse].order, [axis])
    # Where neighbouring threads lie along the axis, a strip would pull their accesses apart.
    pairs = _PAIRS_IN_A_STRIP if math.prod(dims.extents()[: dims.place(axis)]) >= 8 else 1
    extents, steps = dims.extents({axis: blocks_for(n, 2 * pairs)}), scheme.steps[:: -1 if inverse else 1]
    mode = "reflect" if scheme.mirrored else "zero" if inverse else "constant"
    edges = tables.edges(mode, n, -2 * scheme.halo, n + 2 * (pairs + scheme.halo))
    longest, blocks = max(len(step.weights) for step in steps), blocks_for(math.prod(extents))
    numbers = [w for step in steps for w in (*step.weights, *[0] * (longest - len(step.weights)))]
    numbers += [*(step.bias for step in steps), *(1 / g if inverse and g != 1 else g for g in scheme.gains)]
    ends = (0, n - 1) if scheme.mirrored else (-1, n - 1 if n % 2 else -1)
    arguments = [
        *(
            [x for x, *_ in groups],
            [halves for _, *halves in groups],
            np.array([*numbers, *scheme.ends(inverse)], real),
        ),
        *(Divisor(blocks), walk(extents), edges, ends, list(map(dims.strides, groups[0])), tables.terms),
    ]
    constants = {
        **{"real": real, "kInverse": inverse, "kScalesEnds": scheme.transposed, "kFractionBits": FRACTION_BITS},
        **{"kSteps": len(steps), "kTargets": [s.target for s in steps], "kFirsts": [s.first for s in steps]},
        **{"kCounts": [len(s.weights) for s in steps], "kLongest": longest, "kHalo": scheme.halo, "kPairs": pairs},
        **{"kDims": dims.count, "kPlace": dims.place(axis), "kGroups": len(groups), "kKind": kind_of(mode, 0, 0, 1)},
    }
    launch("lift", ("edges", "lifting"), constants | tables.constants, arguments, blocks * len(groups))


def _lifting(op: Lifting, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    (signal,), (approximation, *details) = (out, inputs) if op.inverse else (inputs, out)
    like, count, steps = inputs[-1], 2 ** len(op.axes) - 1, []
    for j in range(op.levels):
        given, bands = details[len(details) - (j + 1) * count :][:count], [signal]
        for i, (axis, scheme) in enumerate(zip(op.axes, op.schemes, strict=True), 1):
            made = [like.scratch(resized(x.shape, [axis], [n])) for x in bands for n in scheme.halves(x.shape[axis])]
            if i == len(op.axes):
                made = [approximation if j + 1 == op.levels else made[0], *given]
            alike = defaultdict(list)
            for x, low, high in zip(bands, made[::2], made[1::2], strict=True):
                group = [y.as_real() for y in (x, *[low, high][:: 1 - 2 * scheme.low])]
                alike[tuple((y.shape, y.strides) for y in group)].append(group)
            steps += [(groups, axis % len(signal.shape), scheme) for groups in alike.values()]
            bands = made
        signal = bands[0]
    for groups, axis, scheme in reversed(steps) if op.inverse else steps:
        _launch(groups, axis, scheme, op.inverse)


def prepare_lifting(op: Lifting, *inputs: Spec) -> Job | None:
    """An axis that comes down to one sample has bands that are empty, and is left to plain operations."""
    bands = inputs if op.inverse else op.results(*inputs)
    fits = all(scheme.steps and 2 * (scheme.halo + _PAIRS_IN_A_STRIP) <= _MOST_HELD for scheme in op.schemes)
    return listing(_lifting, op) if op.levels and fits and not any(0 in x.shape for x in bands) else None
