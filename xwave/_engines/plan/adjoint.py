"""Adjoints. That of a plan is a plan in the opposite direction, with its filters reversed and conjugated."""

from collections.abc import Sequence
from functools import partial

from ..._backends import Array, add_at, along, is_complex, namespace
from . import Pass, Plan, Taps, cached_on_host
from .boundary import transposed_terms
from .extension import combine, extend
from .levels import Merge, Run, in_groups


def _reversed(taps: Taps) -> Taps:
    if isinstance(taps, tuple):
        return tuple(tap.conjugate() for tap in reversed(taps))
    return namespace(taps).flip(namespace(taps).conj(taps) if is_complex(taps) else taps)


def transposed_pass(p: Pass, inverse: bool, n: int) -> Pass:
    """Return the adjoint of `p` on inputs of `n` samples. It is an analysis if `p` is `inverse`, and else synthesis."""
    q = p._replace(lo=_reversed(p.lo), hi=_reversed(p.hi), offset=(p.length - 1) * p.dilation - p.offset, size=n)
    if p.step == 1:
        return q._replace(offset=q.offset % n)
    if not inverse:
        return q._replace(mode="zero", fold=p.mode)
    if p.mode == "zero":
        return q._replace(mode=p.fold, fold="zero")
    # In periodic synthesis, the sample that an odd length dropped comes back as zero.
    return q._replace(mode="zero-periodization") if p.size < 2 * n else q


@cached_on_host
def transposed(plan: Plan, inverse: bool, lengths: tuple[int, ...]) -> Plan:
    """Return the adjoint of `plan`, whose first input has these `lengths` along its axes. See `other_order`."""
    inputs = [lengths, *([p.size for p in level] for level in plan[:-1])]
    levels = (tuple(map(transposed_pass, level, [inverse] * len(level), inputs[j])) for j, level in enumerate(plan))
    return tuple(levels)[::-1]


def lengths_along(plan: Plan, shape: Sequence[int]) -> tuple[int, ...]:
    return tuple([int(shape[p.axis]) for p in plan[0]]) if plan else ()


def other_order(bands: Sequence[Array], plan: Plan) -> list[Array]:
    """Reverse the levels in a list of bands: analysis lists them from the finest, synthesis from the coarsest."""
    count = 2 ** len(plan[0]) - 1 if plan else 1
    return [bands[0], *(band for i in range(len(bands) - count, 0, -count) for band in bands[i : i + count])]


def _fold(y: Array, outside: Array, p: Pass, bands: int) -> Array:
    """Add the samples `outside` the signal `y` to the ones that they stand for."""
    for first, table in transposed_terms(p.fold, p.size, *p.reach(bands)):
        y = add_at(y, p.axis, first, combine(outside, p.axis, table))
    return y


def merge_and_fold(merge: Merge, lo: Array, hi: Array, p: Pass, spare: int = 0) -> Array:
    """Run a synthesis pass with a `merge` that cannot fold. The result has `spare` more samples, to be dropped."""
    n = int(lo.shape[p.axis])
    y, (start, stop) = merge(lo, hi, p._replace(size=p.size + spare, fold="zero")), p.reach(n)
    if p.fold == "zero" or not transposed_terms(p.fold, p.size, start, stop):
        return y
    parts = [p.part(first, last, True) for first, last in ((start, 0), (p.size, stop)) if first < last]
    pieces = [merge(extend(lo, p.axis, "zero", *w), extend(hi, p.axis, "zero", *w), part) for w, part in parts]
    return _fold(y, namespace(y).concat(pieces, axis=p.axis), p, n)


def _run_level(run: Run, bands: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    (level,), shape = plan, {p.axis: int(bands[0].shape[p.axis]) for p in plan[0]}
    if len(level) == 1:
        return [merge_and_fold(lambda lo, hi, q: run([lo, hi], ((q,),), True)[0], bands[0], bands[1], level[0])]
    # Synthesising the whole continued array keeps the axes in one call, which an engine can fuse.
    whole = tuple(p._replace(offset=0, size=2 * shape[p.axis] + p.length - 2, fold="zero") for p in level)
    (y,) = run(bands, (whole,), True)
    for p in level:
        end = p.offset + p.size
        outside = [y[along(p.axis, 0, p.offset)], y[along(p.axis, end, y.shape[p.axis])]]
        y = _fold(y[along(p.axis, p.offset, end)], namespace(y).concat(outside, axis=p.axis), p, shape[p.axis])
    return [y]


def run_and_fold(run: Run, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run any plan with an engine's `run` that cannot fold."""
    if all(p.fold == "zero" for level in plan for p in level):
        return run(inputs, plan, inverse)
    return in_groups(partial(_run_level, run), inputs, plan, inverse)
