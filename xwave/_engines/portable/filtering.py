"""Filtering by a plan, as sums of shifted slices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import Array, along, complex_dtype, from_parts, is_complex, kind, namespace
from ..._backends.arrays import label_of
from ..._backends.dtypes import cast
from ..._backends.halves import is_half
from ..._backends.tracing import materialized
from ..._operations.filtering import Filtering, LearnedPass, is_complex_pass
from ..._operations.plans import Pass, Plan, Taps
from ..._signals.extension import extend
from ..._signals.sums import total, weighted_sum
from ..shared.folding import run_and_fold
from ..shared.levels import axis_by_axis, in_groups


def _rotations(x: Array, p: Pass) -> list[Array]:
    """Return what each tap of an undecimated pass multiplies, at a cost that ignores the dilation."""
    n = p.size
    starts = [(p.offset - p.dilation * j + n // 2) % n - n // 2 for j in range(p.length)]
    first = min(starts)
    window = extend(x, p.axis, "periodic", first, max(starts) + n)
    return [window[along(p.axis, start - first, start - first + n)] for start in starts]


def _two_taps(taps: Any, a: Array, b: Array, sign: int) -> Array:
    """Return taps[0] · a + taps[1] · b, in a form that is exact for Haar even if a compiler fuses multiply-adds."""
    return (a + b if sign > 0 else a - b) * taps[0] + b * (taps[1] - sign * taps[0])


def shifts(x: Array, p: Pass) -> list[Array]:
    """Return what each tap of an analysis multiplies."""
    if p.step == 1:
        return _rotations(x, p)
    window = extend(x, p.axis, p.mode, *p.window(False))
    return [window[along(p.axis, i, i + 2 * p.size - 1, 2)] for i in reversed(range(p.length))]


def split(x: Array, p: Pass) -> list[Array]:
    """Return the low and the high band of `x` along one axis."""
    shifted = shifts(x, p)
    if p.length == 2 and kind(x) == "jax":
        return [_two_taps(f, shifted[0], shifted[1], sign) for f, sign in ((p.lo, 1), (p.hi, -1))]
    return [weighted_sum((f[j], s) for j, s in enumerate(shifted)) for f in (p.lo, p.hi)]


def merge(lo: Array, hi: Array, p: Pass) -> Array:
    """Return the signal that two bands make along one axis."""
    bands = ((p.lo, lo), (p.hi, hi))
    if p.step == 1:
        shifted = zip(_rotations(lo, p), _rotations(hi, p), strict=True)
        return total(a * p.lo[j] + d * p.hi[j] for j, (a, d) in enumerate(shifted))
    xp, pairs = namespace(lo), (p.size + 1) // 2
    start, stop = p._replace(size=2 * pairs).window(True)
    windows = [(f, extend(band, p.axis, p.mode, start, stop)) for f, band in bands]

    def every_other(first: int) -> Array:
        """Outputs first, first + 2, ... meet every other tap, so no inserted zero is ever multiplied."""
        at, phase = divmod(first + p.offset - 2 * start, 2)
        return weighted_sum(
            (f[2 * j + phase], window[along(p.axis, at - j, at - j + pairs)])
            for f, window in windows
            for j in range(p.length // 2)
        )

    shape = lo.shape[: p.axis] + (2 * pairs,) + lo.shape[p.axis + 1 :]
    return xp.reshape(xp.stack([every_other(0), every_other(1)], axis=p.axis + 1), shape)[along(p.axis, 0, p.size)]


@np.errstate(all="ignore")
def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    return axis_by_axis(split, merge, inputs, plan, inverse)


def _parts(taps: Taps) -> tuple[Taps, Taps]:
    if isinstance(taps, tuple):
        return tuple(tap.real for tap in taps), tuple(tap.imag for tap in taps)
    return namespace(taps).real(taps), namespace(taps).imag(taps)


def _as_operations(p: Pass, *arrays: Array) -> Sequence[Array]:
    """Run a pass whose taps may be complex or arrays as operations that every engine can take: f = Re f + i·Im f."""
    xp, inverse = namespace(arrays[0]), len(arrays) == 2
    if any(map(is_complex, arrays)):  # complex taps have made one band so, and not the other
        arrays = tuple(xp.astype(x, complex_dtype(x), copy=False) for x in arrays)
    if is_complex_pass(p):
        parts = zip(_parts(p.lo), _parts(p.hi), strict=True)
        return list(map(from_parts, *(_as_operations(p._replace(lo=lo, hi=hi), *arrays) for lo, hi in parts)))
    if isinstance(p.lo, tuple):
        return Filtering(((p,),), inverse)(*arrays)
    return LearnedPass.of(p, inverse)(xp.stack([p.lo, p.hi]), *arrays)


def _rounded(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    results = Filtering(plan, inverse)(*(cast(x, "float32") for x in inputs))
    first, *others = (cast(y, label_of(inputs[0])) for y in results)
    return [materialized(first), *others]  # XLA would drop the rounding before the next level


def filtering(op: Filtering, *inputs: Array) -> Sequence[Array]:
    if not op.plan:
        return inputs
    if is_half(inputs[0].dtype):
        return in_groups(_rounded, inputs, op.plan, op.inverse)
    if op.is_static():
        return run_and_fold(run, inputs, op.plan, op.inverse)
    return axis_by_axis(
        lambda x, p: _as_operations(p, x), lambda lo, hi, p: _as_operations(p, lo, hi)[0], inputs, op.plan, op.inverse
    )


def learned_pass(op: LearnedPass, taps: Array, *inputs: Array) -> Sequence[Array]:
    return run_and_fold(run, inputs, op.with_taps(taps), op.inverse)
