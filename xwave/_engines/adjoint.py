"""Adjoints. That of a pass is made of the opposite pass, with its filters reversed in time."""

from collections.abc import Sequence

from .._backends import Array, add_at, along, namespace
from .dispatch import choose, run
from .plan import Level, Pass, Plan, Taps, cached_on_host, output_shape
from .plan.boundary import transposed_terms
from .plan.extension import combine, extend
from .plan.levels import Merge, Split, delivered


def _reversed(taps: Taps) -> Taps:
    return taps[::-1] if isinstance(taps, tuple) else namespace(taps).flip(taps)


def _opposite(p: Pass, mode: str, size: int) -> Pass:
    offset = (p.length - 1) * p.dilation - p.offset
    return p._replace(lo=_reversed(p.lo), hi=_reversed(p.hi), mode=mode, offset=offset, size=size)


def _fold(y: Array, outside: Array, p: Pass, n: int) -> Array:
    """Synthesis also reaches samples outside the signal. Add those to the ones that they were made from."""
    for first, table in transposed_terms(p.mode, n, *p.window(False)):
        y = add_at(y, p.axis, first, combine(outside, p.axis, table))
    return y


def adjoint_of_split(merge: Merge, lo: Array, hi: Array, p: Pass, n: int, spare: int = 0) -> Array:
    """Apply the adjoint of the analysis pass `p` over `n` samples, using an engine's `merge`.

    A decimated result has `spare` more samples, for the caller to drop.
    """
    if p.step == 1:
        return merge(lo, hi, _opposite(p, p.mode, n))
    q = _opposite(p, "zero", n + spare)
    y = merge(lo, hi, q)
    start, stop = p.window(False)
    if not transposed_terms(p.mode, n, start, stop):
        return y
    parts = [q.part(first, last, True) for first, last in ((start, 0), (n, stop)) if first < last]
    pieces = [merge(extend(lo, p.axis, "zero", *w), extend(hi, p.axis, "zero", *w), part) for w, part in parts]
    return _fold(y, namespace(y).concat(pieces, axis=p.axis), p, n)


def _transposed_synthesis(p: Pass, n: int) -> Pass:
    """Return the analysis that is the adjoint of `p` over bands of `n` samples.

    In periodic synthesis, the sample that an odd length dropped comes back as zero.
    """
    return _opposite(p, "zero-periodization" if p.mode == "periodic" and p.size < p.step * n else p.mode, n)


def adjoint_of_merge(split: Split, y: Array, p: Pass, n: int) -> Sequence[Array]:
    """Apply the adjoint of the synthesis pass `p` over bands of `n` samples, using an engine's `split`."""
    return split(y, _transposed_synthesis(p, n))


def _backwards(plan: Plan, shape: tuple[int, ...]) -> list[tuple[Level, tuple[int, ...]]]:
    """List the levels from the last, each with the shape of its input."""
    return list(zip(plan, [shape, *(output_shape(shape, level) for level in plan)], strict=False))[::-1]


def _adjoint_of_level(bands: Sequence[Array], level: Level, shape: tuple[int, ...]) -> Array:
    if len(level) == 1:
        n = shape[level[0].axis]
        return adjoint_of_split(lambda lo, hi, q: run([lo, hi], ((q,),), True)[0], bands[0], bands[1], level[0], n)
    # Synthesising the whole continued array keeps the axes in one call, which an engine can fuse.
    whole = tuple(_opposite(p, "zero", 2 * p.size + p.length - 2)._replace(offset=0) for p in level)
    (y,) = run(bands, (whole,), True)
    for p in level:
        n, start = shape[p.axis], p.window(False)[0]
        outside = namespace(y).concat(
            [y[along(p.axis, 0, -start)], y[along(p.axis, n - start, y.shape[p.axis])]], axis=p.axis
        )
        y = _fold(y[along(p.axis, -start, n - start)], outside, p, n)
    return y


@cached_on_host
def _transposed_analysis(plan: Plan, shape: tuple[int, ...]) -> Plan:
    """Return the folding synthesis that is the adjoint of `plan` on a signal of `shape`."""
    return tuple(
        tuple(_opposite(p, "zero", s[p.axis])._replace(fold=p.mode) for p in level)
        for level, s in _backwards(plan, shape)
    )


def adjoint_of_analysis(bands: Sequence[Array], plan: Plan, shape: tuple[int, ...], out: Array | None = None) -> Array:
    """Apply the adjoint of `plan` on a signal of `shape` to an approximation and details from the coarsest."""
    targets = None if out is None else [out]
    if plan and choose(bands, plan) == "cpu":
        return run(bands, _transposed_analysis(plan, shape), True, targets)[0]
    y, *details = bands
    for level, signal in _backwards(plan, shape):
        count = 2 ** len(level) - 1
        y, details = _adjoint_of_level([y, *details[:count]], level, signal), details[count:]
    return delivered([y], targets)[0]


@cached_on_host
def transposed_synthesis(plan: Plan, shape: tuple[int, ...]) -> Plan:
    """Return the analysis that is the adjoint of `plan` on an approximation of `shape`."""
    return tuple(
        tuple(_transposed_synthesis(p, bands[p.axis]) for p in level) for level, bands in _backwards(plan, shape)
    )
