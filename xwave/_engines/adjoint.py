"""The adjoint of one pass, made of the opposite pass with its filters reversed in time."""

from .._backends import Array, add_at, namespace
from .boundary import transposed_terms
from .extension import combine, extend
from .levels import Merge, Split
from .plan import Pass, Taps


def _reversed(taps: Taps) -> Taps:
    return taps[::-1] if isinstance(taps, tuple) else namespace(taps).flip(taps)


def _opposite(p: Pass, mode: str, size: int) -> Pass:
    offset = (p.length - 1) * p.dilation - p.offset
    return p._replace(lo=_reversed(p.lo), hi=_reversed(p.hi), mode=mode, offset=offset, size=size)


def adjoint_of_split(merge: Merge, lo: Array, hi: Array, p: Pass, n: int, spare: int = 0) -> Array:
    """Apply the adjoint of the analysis pass `p` over `n` samples, using an engine's `merge`.

    A decimated result has `spare` more samples, for the caller to drop.
    """
    if p.step == 1:
        return merge(lo, hi, _opposite(p, p.mode, n))
    q = _opposite(p, "zero", n + spare)
    y = merge(lo, hi, q)
    # Synthesis also reaches the samples outside the signal. Those go back to the ones they were made from.
    start, stop = p.window(False)
    if runs := transposed_terms(p.mode, n, start, stop):
        parts = [q.part(first, last, True) for first, last in ((start, 0), (n, stop)) if first < last]
        pieces = [merge(extend(lo, p.axis, "zero", *w), extend(hi, p.axis, "zero", *w), part) for w, part in parts]
        outside = namespace(y).concat(pieces, axis=p.axis)
        for first, table in runs:
            y = add_at(y, p.axis, first, combine(outside, p.axis, table))
    return y


def adjoint_of_merge(split: Split, y: Array, p: Pass, n: int) -> list[Array]:
    """Apply the adjoint of the synthesis pass `p` over bands of `n` samples, using an engine's `split`."""
    if p.mode == "periodic":  # the sample that an odd length dropped comes back as zero
        y = extend(y, p.axis, "zero", 0, p.step * n)
    return list(split(y, _opposite(p, p.mode, n)))
