"""Resampling and M-band banks, each as one convolution."""

import math

import numpy as np

from ..._backends import Array, along
from ..._operations import Job
from ..._operations.resampling import Bands, Resampling
from .edges import continued
from .tensors import convolved, on_real_tensors, table

_MOST_WEIGHTS = 2**22


def _window(op: Resampling, x: Array, start: int, stop: int) -> Array:
    n = int(x.shape[2])
    if op.wrap(n) > n:
        x = continued(x, [(2, "zero", 0, op.wrap(n))])
    return continued(x, [(2, "periodic" if op.wrap(n) else "zero", start, stop)])


def _upsampled(op: Resampling, h: Array, x: Array) -> Array:
    """Add up the channels of `x`, each through its row of `h`."""
    if op.up > h.shape[1]:  # some outputs lie between the reaches of the samples
        x = _window(op, x, start := op.offset // op.up, (op.offset + op.size - 1) // op.up + 2)
    else:
        x = _window(op, x, start := -((h.shape[1] - 1 - op.offset) // op.up), (op.offset + op.size - 1) // op.up + 1)
    return convolved(x, h[:, None], [op.up], transposed=True).narrow(2, op.offset - start * op.up, op.size)


def _by_phases(op: Resampling, h: Array, x: Array) -> Array:
    """Make each phase of the output a channel, whose filter has zeros where it does not reach."""
    period, stride = (factor // math.gcd(op.up, op.down) for factor in (op.up, op.down))
    first, last = (op.offset - h.shape[1]) // op.up + 1, ((period - 1) * op.down + op.offset) // op.up
    first, count = min(first, last), -(-op.size // period)
    x = _window(op, x, first, last + (count - 1) * stride + 1)
    if op.up == 1:
        return convolved(x, h.flip(1)[:, None], [stride])
    at = np.arange(period)[:, None] * op.down + op.offset - np.arange(first, last + 1) * op.up
    weights = h[0][table(at.clip(0, h.shape[1] - 1), x)] * table(((at >= 0) & (at < h.shape[1])) * 1.0, x)
    y = convolved(x, weights[:, None], [stride])
    return y.transpose(1, 2).reshape(y.shape[0], 1, count * period)[along(2, 0, op.size)]


def _run(op: Resampling, ndim: int, h: Array, x: Array) -> list[Array]:
    axis, banks = op.axis % ndim, isinstance(op, Bands)
    h = (h.flip(-1) if op.flipped else h).reshape(-1, h.shape[-1])
    if banks and op.flipped:
        axis -= 1
    else:
        x = x.unsqueeze(axis)
    order = [*range(axis), *range(axis + 2, x.ndim), axis, axis + 1]
    x = x.permute(order)
    merges = op.flipped if banks else op.down == 1 < op.up
    y = (_upsampled if merges else _by_phases)(op, h, x.reshape(math.prod(x.shape[:-2]), *x.shape[-2:]))
    y = y.reshape(*x.shape[:-2], *y.shape[1:]).permute([order.index(i) for i in range(x.ndim)])
    return [(y if banks and not op.flipped else y.squeeze(axis)).contiguous()]


def prepare_resampling(op: Resampling, *_: Array) -> Job | None:
    return on_real_tensors(_run, op) if op.up * op.down <= _MOST_WEIGHTS else None


prepare_bands = prepare_resampling
