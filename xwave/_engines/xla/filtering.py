"""A pass as one loop over its taps, for all bands of a level at once.

The size of the program then does not grow with the filter. XLA fuses the terms of a turn into one kernel, which has
only sums of products: nothing drops to TF32, a NaN stays in its window, and a batch keeps its sharding. A convolution
promises none of that, and on a CPU it takes over ten times as long.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import lax

from ..._backends import Array, along, namespace, real_dtype
from ..._operations import resized
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Pass, Plan, with_batch_axis
from ..._signals.extension import extend
from ..portable import filtering as portable
from ..shared.folding import run_and_fold
from ..shared.levels import in_groups

_TERMS_IN_A_TURN, _MOST_UNROLLED = 8, 12


@partial(jax.jit, static_argnums=(4, 5, 6))
def _with_term(sums: Array, t: Array, x: Array, weights: Array, axis: int, stride: int, dilation: int) -> Any:
    zero, (ins, span) = np.int32(0), (x.shape[1], (sums.shape[axis] - 1) * stride + 1)
    band, j = (zero, t) if ins == 1 else (t & 1, t >> 1)
    corner = resized([zero] * x.ndim, [1, axis], [band, j if dilation == 1 else j * dilation])
    window = lax.dynamic_slice(x, corner, resized(x.shape, [1, axis], [1, span]), allow_negative_indices=False)
    weight = lax.dynamic_slice_in_dim(weights, t, 1, allow_negative_indices=False)
    return sums + lax.slice_in_dim(window, 0, span, stride, axis) * weight, t + 1


def _correlated(x: Array, weights: Array, axis: int, count: int, stride: int, dilation: int) -> Array:
    """Map x (groups, ins, ...) to y[g, o, k] = Σ_j Σ_c weights[j·ins + c, o] · x[g, c, stride·k + dilation·j]."""
    terms, outs = weights.shape
    weights = weights.astype(x.dtype).reshape(terms, outs, *[1] * (x.ndim - 2))

    def with_terms(number: int, state: Any) -> Any:
        for _ in range(number):
            state = _with_term(*state, x, weights, axis, stride, dilation)
        return state

    state = lax.full_like(x, 0, shape=resized(x.shape, [1, axis], [outs, count])), np.int32(0)
    if turns := terms // _TERMS_IN_A_TURN if terms > _MOST_UNROLLED else 0:
        # A gradient for the taps would otherwise keep every window.
        state = lax.fori_loop(0, turns, lambda _, s: jax.checkpoint(partial(with_terms, _TERMS_IN_A_TURN))(s), state)
    return with_terms(terms - turns * _TERMS_IN_A_TURN, state)[0]


def _taps(p: Pass, like: Array) -> Array:
    return np.array([p.lo, p.hi], real_dtype(like)) if isinstance(p.lo, tuple) else namespace(like).stack([p.lo, p.hi])


def _sliding(x: Array, p: Pass, weights: Array) -> Array:
    """Filter `x` (groups, ins, ...) as an analysis does. Row j·ins + c of `weights` is for its j-th oldest sample."""
    reach = p.dilation * (p.length - 1)
    x = extend(x, p.axis, p.mode, p.offset - reach, p.offset + p.step * (p.size - 1) + 1)
    return _correlated(x, weights, p.axis, p.size, p.step, p.dilation)


def _merged(x: Array, p: Pass) -> Array:
    """Map (groups, 2, ...) to (groups, ...)."""
    taps = _taps(p, x)
    if p.step == 1:
        return _sliding(x, p, taps[:, ::-1].T.reshape(-1, 1))[:, 0]
    # Each phase of the output meets every other tap, so no inserted zero is ever multiplied.
    (start, stop), half = p.window(True), p.length // 2
    weights = taps.reshape(2, half, 2)[:, ::-1].transpose(1, 0, 2).reshape(-1, 2)
    y = _correlated(extend(x, p.axis, p.mode, start, stop), weights, p.axis, stop - start - half + 1, 1, 1)
    y = namespace(y).moveaxis(y, 1, p.axis)
    y = y.reshape(*y.shape[: p.axis - 1], 2 * y.shape[p.axis - 1], *y.shape[p.axis + 1 :])
    return y[along(p.axis - 1, p.offset % 2, p.offset % 2 + p.size)]


def _run_level(inputs: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    (level,), x = with_batch_axis(with_batch_axis(plan)), namespace(inputs[0]).stack(inputs)
    for p in reversed(level) if inverse else level:
        if inverse:
            x = _merged(x.reshape(len(x) // 2, 2, *x.shape[1:]), p)
        else:
            x = _sliding(x[:, None], p, _taps(p, x)[:, ::-1].T)
            x = x.reshape(2 * len(x), *x.shape[2:])
    return list(x)


def _suits(p: Pass, inverse: bool) -> bool:
    """Haar's analysis needs the portable form to be exact, and so does a filter that is dilated many times around."""
    return (inverse or p.length > 2) and (p.step == 2 or 0 < p.dilation * (p.length - 1) <= 4 * p.size)


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    def run(arrays: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
        return (_run_level if all(_suits(p, inverse) for p in plan[0]) else portable.run)(arrays, plan, inverse)

    plan = op.with_taps(inputs[0]) if isinstance(op, LearnedPass) else op.plan
    return run_and_fold(partial(in_groups, run), inputs[op.shared :], plan, op.inverse, apart=False)


learned_pass = filtering
