"""`Pass.fold`, for the engines whose synthesis cannot fold by itself."""

from collections.abc import Sequence
from functools import partial

from ..._backends import Array, add_at, along, namespace
from ..._operations.plans import Pass, Plan
from ..._signals.boundary import transposed_terms
from ..._signals.extension import combine, extend
from .levels import Run, in_groups


def _fold(y: Array, outside: Array, p: Pass, bands: int) -> Array:
    """Add the samples `outside` the signal `y` to the ones that they stand for."""
    for first, table in transposed_terms(p.fold, p.size, *p.reach(bands)):
        y = add_at(y, p.axis, first, combine(outside, p.axis, table))
    return y


def _merge_and_fold(run: Run, bands: Sequence[Array], p: Pass) -> Array:
    """Synthesise the samples outside the signal apart, which leaves the result contiguous."""
    n = int(bands[0].shape[p.axis])
    (y,), (start, stop) = run(bands, ((p._replace(fold="zero"),),), True), p.reach(n)
    if not transposed_terms(p.fold, p.size, start, stop):
        return y
    parts = [p.part(first, last, True) for first, last in ((start, 0), (p.size, stop)) if first < last]
    pieces = [run([extend(band, p.axis, "zero", *w) for band in bands], ((part,),), True)[0] for w, part in parts]
    return _fold(y, namespace(y).concat(pieces, axis=p.axis), p, n)


def _run_level(run: Run, apart: bool, bands: Sequence[Array], plan: Plan, inverse: bool) -> list[Array]:
    (level,), shape = plan, bands[0].shape
    if apart and len(level) == 1:
        return [_merge_and_fold(run, bands, level[0])]
    # Synthesising the whole continued array keeps the axes in one call, which an engine can fuse.
    reaches = [(0, p.size) if p.fold == "zero" else p.reach(int(shape[p.axis])) for p in level]
    margins = [(max(-start, 0), max(stop - p.size, 0)) for p, (start, stop) in zip(level, reaches, strict=True)]
    whole = [
        p._replace(offset=p.offset - before, size=before + p.size + after, fold="zero")
        for p, (before, after) in zip(level, margins, strict=True)
    ]
    (y,) = run(bands, (tuple(whole),), True)
    for p, (before, after) in zip(level, margins, strict=True):
        if before or after:
            end = before + p.size
            outside = namespace(y).concat(
                [y[along(p.axis, 0, before)], y[along(p.axis, end, end + after)]], axis=p.axis
            )
            y = _fold(y[along(p.axis, before, end)], outside, p, int(shape[p.axis]))
    return [y]


def run_and_fold(run: Run, inputs: Sequence[Array], plan: Plan, inverse: bool, apart: bool = True) -> Sequence[Array]:
    """Run any plan with an engine's `run` that cannot fold. Unless edges run `apart`, a level is one call of it."""
    if all(p.fold == "zero" for level in plan for p in level):
        return run(inputs, plan, inverse)
    return in_groups(partial(_run_level, run, apart), inputs, plan, inverse)
