"""Lifting of floats as filtering. Both directions map a signal to its even and its odd outputs, by two filters."""

import itertools
from collections.abc import Sequence

import numpy as np
import torch

from ..._backends import Array, along
from ..._kept import kept
from ..._operations import Job, Spec
from ..._operations.lifting import Lifting, Scheme
from ..._operations.plans import Pass
from ..._signals.extension import woven
from ..portable import lifting as portable
from .filtering import analysed
from .tensors import on_real_tensors


@kept
def _filters(scheme: Scheme, inverse: bool) -> tuple[tuple[float, ...], tuple[float, ...], int]:
    """Return those of the even and the odd outputs, and their offset, from the response to each impulse."""
    middle = 2 * scheme.halo + 2
    impulses = np.eye(2 * middle + 2)
    if inverse:
        outputs = portable.merge(impulses[::2], impulses[1::2], 0, scheme)[middle : middle + 2]
    else:
        outputs = np.array([half[middle // 2] for half in portable.split(impulses, 0, scheme)])
    first, last = np.flatnonzero(outputs.any(axis=0))[[0, -1]].tolist()
    even, odd = map(tuple, outputs[:, first : last + 1][:, ::-1].tolist())
    return even, odd, last - middle


def _parts(op: Lifting, axes: Sequence[int], x: Array) -> Array:
    """Return the outputs of each parity along `axes`, on a first axis. An odd length has one output too many."""
    passes = []
    for axis, scheme in zip(axes, op.schemes, strict=True):
        mode = "reflect" if scheme.mirrored else "zero" if op.inverse else "constant"
        even, odd, offset = _filters(scheme, op.inverse)
        passes.append(Pass(axis, even, odd, mode, offset, (int(x.shape[axis]) + 1) // 2))
    return analysed(x, tuple(passes))


def _run(op: Lifting, ndim: int, x: Array, *given: Array) -> list[Array]:
    axes, count, details = [axis % ndim for axis in op.axes], 2 ** len(op.axes) - 1, list(given)
    lows = sum(scheme.low << i for i, scheme in enumerate(reversed(op.schemes)))  # takes a band to its parities
    for j in range(op.levels):
        if op.inverse:
            bands = [x, *details[j * count : (j + 1) * count]]
            bands = [bands[i ^ lows] for i in range(count + 1)]
            for axis in reversed(axes):
                bands = [woven(even, odd, axis) for even, odd in zip(bands[::2], bands[1::2], strict=True)]
            y = _parts(op, axes, bands[0]).unflatten(0, [2] * len(axes))
            after = [[len(axes) + i, *([axes.index(i)] if i in axes else [])] for i in range(bands[0].ndim)]
            shape = [n + n % 2 if i in axes else n for i, n in enumerate(bands[0].shape)]
            x = y.permute([*itertools.chain(*after)]).reshape(shape)
            for axis in axes:
                x = x[along(axis, 0, bands[0].shape[axis])]
        else:
            y, bands = _parts(op, axes, x).contiguous(), []
            for i in range(count + 1):
                bands.append(y[i ^ lows])
                for bit, axis in enumerate(reversed(axes)):
                    bands[i] = bands[i][along(axis, 0, (x.shape[axis] + 1 - ((i ^ lows) >> bit & 1)) // 2)]
            x, details = bands[0], [*bands[1:], *details]
    return [x] if op.inverse else [x, *details]


def prepare_lifting(op: Lifting, *inputs: Array) -> Job | None:
    specs = [Spec(tuple(x.shape), np.dtype(float)) for x in inputs]
    coarsest = (specs if op.inverse else op.results(*specs))[2 ** len(op.axes) - 1].shape
    if len(op.axes) > 3 or any(int(coarsest[axis]) == 0 for axis in op.axes) or any(s.transposed for s in op.schemes):
        return None
    return on_real_tensors(_run, op) if torch.is_floating_point(inputs[0]) or inputs[0].is_complex() else None
