"""A level as one continuation, a depthwise convolution for each axis or for several, and one copy into bands.

Within a level the data is (batch, bands, ...), with the transformed axes last, in the order of their passes.
"""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import torch

from ..._backends import Array, along
from ..._operations import Job, resized
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Level, Pass, Plan
from ..portable import filtering as portable
from ..shared.folding import run_and_fold
from ..shared.levels import axis_by_axis, in_groups
from .edges import continued
from .tensors import convolved, on_real_tensors, table

# Filtering several axes at once saves a pass through memory, which costs a GPU about as much as this many products.
_MOST_FUSED_TAPS = 100
_MOST_AXES = 3


def _groups(level: Level) -> list[range]:
    """Split the passes into runs that each become one convolution."""
    groups = [range(1)]
    for i in range(1, len(level)):
        joins = math.prod(p.length for p in level[groups[-1].start : i + 1]) <= _MOST_FUSED_TAPS
        groups[-1:] = [range(groups[-1].start, i + 1)] if joins else [groups[-1], range(i, i + 1)]
    return groups


def _weights(level: Level, group: range, flipped: bool) -> Array:
    """Return the filters of a group's bands, of shape (bands, 1, ...)."""
    if not isinstance(level[0].lo, tuple):
        taps = torch.stack([level[0].lo, level[0].hi])[:, None]
        return taps.flip(-1) if flipped else taps
    count = len(level)
    factors = (
        np.array([level[i].lo, level[i].hi])[:, :: 1 - 2 * flipped].reshape(
            resized([1] * 2 * count, [i, count + i], [2, -1])
        )
        for i in group
    )
    product = reduce(np.multiply, factors)
    return product.reshape(-1, 1, *product.shape[count:])


def _geometry(level: Level, group: range) -> dict[str, Any]:
    return {
        "stride": [p.step if i in group else 1 for i, p in enumerate(level)],
        "dilation": [p.dilation if i in group else 1 for i, p in enumerate(level)],
    }


def _around(x: Array, level: Level) -> Array:
    """Continue the last axes of `x` over all that an analysis, or an undecimated synthesis, reads."""
    windows = []
    for axis, p in enumerate(level, x.ndim - len(level)):
        windows.append((axis, p.mode, p.offset - p.dilation * (p.length - 1), p.offset + p.step * (p.size - 1) + 1))
    return continued(x, windows)


def _is_haar(p: Pass) -> bool:
    return isinstance(p.lo, tuple) and p.length == 2 and p.lo[0] == p.lo[1] and p.hi[0] == -p.hi[1]


def _haar(x: Array, level: Level) -> Array:
    """Take sums and differences, and scale them last. A convolution would leave rounding in flat data's details."""
    for axis, p in enumerate(level, x.ndim - len(level)):
        older, newer = (x[along(axis, first, first + p.step * (p.size - 1) + 1, p.step)] for first in (0, p.dilation))
        signs = table(np.array([1.0, -1.0]).reshape(2, *[1] * (x.ndim - 1)), x)
        x = torch.addcmul(newer[:, None], older[:, None], signs).flatten(0, 1)
    gains = reduce(np.multiply.outer, [np.array([p.lo[0], p.hi[0]]) for p in level])
    return x * table(gains.reshape(-1, *[1] * (x.ndim - 1)), x)


def _moved_last(x: Array, level: Level) -> tuple[Array, list[int]]:
    """Also return the permutation that undoes it, for an array with an axis of bands in front."""
    axes = [p.axis for p in level]
    order = [*(i for i in range(x.ndim) if i not in axes), *axes]
    return x.permute(order), [0, *(1 + order.index(i) for i in range(x.ndim))]


def analysed(x: Array, level: Level) -> Array:
    """Return the bands of a level on a first axis, in any layout."""
    (x, back), count = _moved_last(x, level), len(level)
    x, batch = _around(x, level), x.shape[:-count]
    if all(map(_is_haar, level)):
        return _haar(x[None], level).permute(back)
    x = x.reshape(math.prod(batch), 1, *x.shape[-count:])
    for group in _groups(level):
        x = convolved(x, _weights(level, group, True), **_geometry(level, group))
    return x.transpose(0, 1).reshape(2**count, *batch, *x.shape[2:]).permute(back)


def _synthesised(bands: Sequence[Array], level: Level) -> Array:
    (first, back), count = _moved_last(bands[0], level), len(level)
    x = torch.stack([_moved_last(band, level)[0] for band in bands], -count - 1)
    x = x.reshape(math.prod(first.shape[:-count]), *x.shape[-count - 1 :])
    if level[0].step == 1:
        x = _around(x, level)
        for group in reversed(_groups(level)):
            x = convolved(x, _weights(level, group, True).swapaxes(0, 1), **_geometry(level, group))
    else:
        spans = [(p, int(n), *p.reach(int(n))) for p, n in zip(level, x.shape[2:], strict=True)]
        parts = [
            ((0, n), p) if p.mode == "zero" and start <= 0 and p.size <= stop else p.part(0, p.size, True)
            for p, n, start, stop in spans
        ]
        x = continued(x, [(2 + i, level[i].mode, *window) for i, (window, _) in enumerate(parts)])
        for group in reversed(_groups(level)):
            spare = {i: (parts[i][1].offset, parts[i][1].reach(int(x.shape[2 + i]))[1] - level[i].size) for i in group}
            padding = [min(spare.get(i, (0,))) for i in range(count)]
            x = convolved(x, _weights(level, group, False), **_geometry(level, group), padding=padding, transposed=True)
            for i, (before, _) in spare.items():
                x = x.narrow(2 + i, before - padding[i], level[i].size)
    return x.reshape(1, *first.shape[:-count], *x.shape[2:]).permute(back)[0]


def _suits(p: Pass, inverse: bool) -> bool:
    """Two taps that may be Haar's need the portable form to be exact, as does a filter dilated many times around."""
    exact = inverse or p.length > 2 or _is_haar(p)
    return exact and (p.step == 2 or 0 < p.dilation * (p.length - 1) <= 4 * p.size)


def _run_level(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    (level,) = plan
    if not all(_suits(p, inverse) for p in level):
        return portable.run(inputs, plan, inverse)
    if len(level) > _MOST_AXES or (not inverse and len(set(map(_is_haar, level))) > 1):
        return axis_by_axis(
            lambda x, p: _run_level([x], ((p,),), False),
            lambda lo, hi, p: _synthesised([lo, hi], (p,)),
            inputs,
            plan,
            inverse,
        )
    if inverse:
        return [_synthesised(inputs, level)]
    bands = analysed(inputs[0], level).contiguous()
    return [bands[i] for i in range(2 ** len(level))]


def _run(op: Filtering, _: int, *inputs: Array) -> Sequence[Array]:
    plan = op.with_taps(inputs[0]) if isinstance(op, LearnedPass) else op.plan
    results = run_and_fold(partial(in_groups, _run_level), inputs[op.shared :], plan, op.inverse, apart=False)
    return [y.contiguous() for y in results]


def prepare_filtering(op: Filtering, *_: Array) -> Job:
    return on_real_tensors(_run, op)


prepare_learned_pass = prepare_filtering
