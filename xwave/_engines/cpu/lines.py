"""Compiled building blocks that filter one line of samples.

Arrays are flat and come with a start position. A sample is `width` adjacent numbers: 1 for real data
along the last axis, 2 for complex data, more when further axes follow.
"""

from typing import Any, NamedTuple

from numba import uintp

from ..._backends import Array
from ..plan.boundary import MAX_TERMS
from .fir import AHEAD, fir, helper, inlined, woven_fir
from .simd import (
    VECTOR_BYTES,
    fma,
    frozen,
    lanes,
    load,
    load_some,
    prefetch,
    splat,
    store,
    store_some,
    unzip,
    unzip_pairs,
    weave,
    weave_pairs,
    zero,
)


class Stage(NamedTuple):
    """One pass as the kernels see it; a row of the `stages` array."""

    n: int  # input samples
    size: int  # output samples
    offset: int
    start: int  # the window of input samples that is read
    stop: int
    before: int  # the edge-table row of sample 0, were it in the table: sample i < 0 is in row before + i
    dilation: int


@inlined
def stage_at(stages: Array, level: int) -> Stage:
    i = uintp(level)
    return Stage(stages[i, 0], stages[i, 1], stages[i, 2], stages[i, 3], stages[i, 4], stages[i, 5], stages[i, 6])


@inlined
def edge_row(stage: Stage, sample: int) -> int:
    """Return the edge-table row of a sample outside the signal."""
    return stage.before + (sample if sample < 0 else sample - stage.n)


@inlined
def aligned(scratch: Array, at: int) -> int:
    """Round a position up so that vectors stored there do not straddle cache lines."""
    return at + (-(int(scratch.ctypes.data & (VECTOR_BYTES - 1)) // (VECTOR_BYTES // lanes(scratch))) - at) % lanes(
        scratch
    )


@inlined
def _copy(source: Array, at: int, target: Array, to: int, count: int) -> None:
    i = 0
    while i < count:
        store_some(target, to + i, load_some(source, at + i, count - i), count - i)
        i += lanes(target)


@inlined
def _put_sample(x: Array, at: int, width: int, stage: Stage, edges: Any, sample: int, out: Array, to: int) -> None:
    """Write one sample of the continued line."""
    if 0 <= sample < stage.n:
        _copy(x, at + sample * width, out, to, width)
        return
    index, weight = edges
    row = uintp(edge_row(stage, sample))
    if weight[row, 0] == 1 and weight[row, 1] == 0 and weight[row, 2] == 0:  # most modes only copy
        if width == 1:
            out[uintp(to)] = x[uintp(at + index[row, 0])]
        else:
            _copy(x, at + index[row, 0] * width, out, to, width)
        return
    i = 0
    while i < width:
        total = zero(out)
        for t in range(MAX_TERMS):
            if weight[row, t] != 0:
                total = fma(splat(weight[row, t]), load_some(x, at + index[row, t] * width + i, width - i), total)
        store_some(out, to + i, total, width - i)
        i += lanes(out)


@helper
def split_line(
    x: Array, at: int, width: int, stage: Stage, edges: Any, shifts: Array, weights: Array,
    lo: Array, lo_at: int, hi: Array, hi_at: int, scratch: Array, free: int,
) -> None:  # fmt: skip
    """Analyse one line: sort its window into even and odd samples, then filter both at unit stride."""
    w = lanes(scratch)
    pairs = (stage.stop - stage.start) // 2
    even = aligned(scratch, free)
    odd = aligned(scratch, even + pairs * width)
    first = last = 0  # the pairs that are sorted a vector at a time
    if width <= 2:
        first = min(max(1 - stage.start, 0) // 2, pairs)
        last = max(min((stage.n - stage.start) // 2, pairs), first)
    i, end = first * width, last * width
    source = at + stage.start * width
    while i + w <= end:
        p, q = load(x, source + 2 * i), load(x, source + 2 * i + w)
        p, q = unzip(p, q) if width == 1 else unzip_pairs(p, q)
        prefetch(x, source + 2 * i + AHEAD * w)
        prefetch(x, source + 2 * i + (AHEAD + 1) * w)
        store(scratch, even + i, p)
        store(scratch, odd + i, q)
        i += w
    if i < end:
        left = 2 * (end - i)
        p = load_some(x, source + 2 * i, left)
        q = load_some(x, source + 2 * i + w, left - w) if left > w else p
        p, q = unzip(p, q) if width == 1 else unzip_pairs(p, q)
        store_some(scratch, even + i, p, end - i)
        store_some(scratch, odd + i, q, end - i)
    for k in range(2 * (pairs - last + first)):
        j = k if k < 2 * first else k + 2 * (last - first)
        _put_sample(x, at, width, stage, edges, stage.start + j, scratch, (odd if j % 2 else even) + j // 2 * width)
    phases, terms = frozen(scratch), shifts.size
    fir(phases, even, phases, odd, shifts, weights, terms // 2, terms, lo, lo_at, hi, hi_at, stage.size * width)


@inlined
def _continued(x: Array, at: int, width: int, stage: Stage, edges: Any, scratch: Array, to: int) -> None:
    """Copy the whole window of a line into scratch."""
    first = max(stage.start, 0)
    inside = max(min(stage.stop, stage.n) - first, 0)
    _copy(x, at + first * width, scratch, to + (first - stage.start) * width, inside * width)
    for k in range(stage.stop - stage.start - inside):
        j = k if k < first - stage.start else k + inside
        _put_sample(x, at, width, stage, edges, stage.start + j, scratch, to + j * width)


@helper
def merge_line(
    lo: Array, lo_at: int, hi: Array, hi_at: int, width: int, stage: Stage, edges: Any,
    shifts: Array, weights: Array, y: Array, at: int, scratch: Array, free: int,
) -> None:  # fmt: skip
    """Synthesise one line: compute its even and odd samples at unit stride, then weave them."""
    w = lanes(scratch)
    terms = shifts.size
    span = (stage.stop - stage.start) * width
    even = aligned(scratch, free)
    odd = aligned(scratch, even + span)
    if stage.start < 0 or stage.stop > stage.n:
        _continued(lo, lo_at, width, stage, edges, scratch, odd + span)
        _continued(hi, hi_at, width, stage, edges, scratch, odd + 2 * span)
        lo, lo_at, hi, hi_at = frozen(scratch), odd + span, frozen(scratch), odd + 2 * span
    else:
        lo_at, hi_at = lo_at + stage.start * width, hi_at + stage.start * width
    if width <= 2 and stage.offset % 2 == 0:
        woven_fir(lo, lo_at, hi, hi_at, shifts, weights, terms // 2, terms, y, at, y, at, stage.size * width, width)
        return
    count = span - (terms // 2 - 1) * width
    fir(lo, lo_at, hi, hi_at, shifts, weights, terms // 2, terms, scratch, even, scratch, odd, count)
    if stage.offset % 2:  # the output begins with an odd sample
        even, odd = odd, even + width
    if width > 2:
        for k in range(stage.size):
            _copy(frozen(scratch), (odd if k % 2 else even) + k // 2 * width, y, at + k * width, width)
        return
    i, end = 0, stage.size * width
    while 2 * i < end:  # the last loads run past the samples, into scratch whose lanes are never stored
        p, q = load(scratch, even + i), load(scratch, odd + i)
        p, q = weave(p, q) if width == 1 else weave_pairs(p, q)
        if 2 * (i + w) <= end:
            store(y, at + 2 * i, p)
            store(y, at + 2 * i + w, q)
        else:
            store_some(y, at + 2 * i, p, end - 2 * i)
            if 2 * i + w < end:
                store_some(y, at + 2 * i + w, q, end - 2 * i - w)
        i += w
