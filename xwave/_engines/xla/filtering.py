"""A pass as a loop over its taps.

The size of the program then does not grow with the filter. XLA fuses the terms into one kernel, which has only sums of
products: nothing drops to TF32, a NaN stays in its window, and a batch keeps its sharding. A convolution promises none
of that, and on a CPU it takes over ten times as long.

Each function here is jitted so that a program holds it once for each shape, however often it is called.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import lax

from ..._backends import Array, along
from ..._operations import resized
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Pass, Plan
from ..._signals.extension import extend, woven
from ..portable import filtering as portable
from ..shared.folding import run_and_fold
from ..shared.levels import axis_by_axis

_TERMS_IN_A_TURN, _MOST_UNROLLED = 4, 16


@partial(jax.jit, static_argnums=(3, 4))
def _with_term(state: Any, arrays: Sequence[Array], weights: Sequence[Array], axis: int, steps: tuple[int, int]) -> Any:
    (sums, j), (stride, dilation) = state, steps
    span = (sums.shape[1 + axis] - 1) * stride + 1
    for x, taps in zip(arrays, weights, strict=True):
        window = lax.dynamic_slice_in_dim(
            x, j if dilation == 1 else j * dilation, span, axis, allow_negative_indices=False
        )
        weight = lax.dynamic_slice_in_dim(taps, j, 1, 1, allow_negative_indices=False)
        window = lax.broadcast_in_dim(lax.slice_in_dim(window, 0, span, stride, axis), sums.shape, range(1, sums.ndim))
        sums = sums + window * lax.broadcast_in_dim(weight, sums.shape, (0, 1))
    return sums, j + 1


@partial(jax.jit, static_argnums=(3, 4))
def _with_turn(state: Any, *rest: Any) -> Any:
    for _ in range(_TERMS_IN_A_TURN):
        state = _with_term(state, *rest)
    return state


@partial(jax.jit, static_argnums=(2, 3, 4))
def _correlated(
    arrays: Sequence[Array], weights: Sequence[Array], axis: int, count: int, steps: tuple[int, int]
) -> Array:
    """Return y[o, ..., k, ...] = Σ_c Σ_j weights[c][o, j] · arrays[c][..., stride·k + dilation·j, ...]."""
    (outs, terms), x = weights[0].shape, arrays[0]
    rest = arrays, weights, axis, steps
    state = lax.full_like(x, 0, shape=(outs, *resized(x.shape, [axis], [count]))), np.int32(0)

    def with_turns(number: int, state: Any) -> Any:
        for _ in range(number):
            state = _with_turn(state, *rest)
        return state

    loops, left = divmod(terms, _MOST_UNROLLED) if terms >= 2 * _MOST_UNROLLED else (0, terms)
    if loops:  # without the checkpoint, a gradient for the taps would keep every window
        body = jax.checkpoint(partial(with_turns, _MOST_UNROLLED // _TERMS_IN_A_TURN))
        state = lax.fori_loop(0, loops, lambda _, given: body(given), state)
    state = with_turns(left // _TERMS_IN_A_TURN, state)
    for _ in range(left % _TERMS_IN_A_TURN):
        state = _with_term(state, *rest)
    return state[0]


def _window(x: Array, p: Pass, start: int, stop: int) -> Array:
    """Without the barrier, XLA would continue the signal anew for every few terms."""
    window = extend(x, p.axis, p.mode, start, stop)
    return window if start >= 0 and stop <= x.shape[p.axis] else lax.optimization_barrier(window)


@partial(jax.jit, static_argnums=2)
def _pass(arrays: Sequence[Array], weights: Sequence[Array], p: Pass) -> list[Array]:
    if len(arrays) == 1 or p.step == 1:
        start, stop = p.offset - p.dilation * (p.length - 1), p.offset + p.step * (p.size - 1) + 1
        windows = [_window(x, p, start, stop) for x in arrays]
        return list(_correlated(windows, weights, p.axis, p.size, (p.step, p.dilation)))
    start, stop = p.window(True)
    windows, count = [_window(x, p, start, stop) for x in arrays], stop - start - p.length // 2 + 1
    even, odd = _correlated(windows, weights, p.axis, count, (1, 1))
    return [woven(even, odd, p.axis)[along(p.axis, p.offset % 2, p.offset % 2 + p.size)]]


def _filtered(p: Pass, *arrays: Array) -> list[Array]:
    inverse, xp = len(arrays) == 2, np if isinstance(p.lo, tuple) else jax.numpy
    # The portable form keeps Haar's analysis exact, and the window short where a filter is dilated many times around.
    if (p.length == 2 and not inverse) or not (p.step == 2 or 0 < p.dilation * (p.length - 1) <= 4 * p.size):
        return [portable.merge(arrays[0], arrays[1], p)] if inverse else portable.split(arrays[0], p)
    taps = xp.stack([xp.asarray(p.lo), xp.asarray(p.hi)]).astype(arrays[0].dtype)
    # In synthesis each phase of the output meets every other tap, so no inserted zero is ever multiplied.
    weights = [f.reshape(-1, p.step)[::-1].T for f in taps] if inverse else [taps[:, ::-1]]
    return _pass(arrays, weights, p._replace(lo=(0,) * p.length, hi=()))


def _run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    return axis_by_axis(lambda x, p: _filtered(p, x), lambda lo, hi, p: _filtered(p, lo, hi)[0], inputs, plan, inverse)


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(_run, inputs, op.plan, op.inverse, apart=False)


def learned_pass(op: LearnedPass, taps: Array, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(_run, inputs, op.with_taps(taps), op.inverse, apart=False)
