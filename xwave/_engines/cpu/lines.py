"""Compiled building blocks that filter one line of samples.

Arrays are flat and come with a start position. A sample is `width` adjacent numbers: 1 for real data
along the last axis, 2 for complex data, more when further axes follow.
"""

from typing import Any, NamedTuple

from numba import njit

from ..._backends import Array
from ..boundary import MAX_TERMS
from .simd import (
    VECTOR_BYTES,
    fma,
    frozen,
    lanes,
    load,
    load_some,
    splat,
    store,
    store_some,
    unzip,
    unzip_pairs,
    weave,
    weave_pairs,
    zero,
)

# Kernels allocate nothing, so they run without Numba's reference counts, which threads would fight over.
OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
helper = njit(no_cpython_wrapper=True, **OPTIONS)
inlined = njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)


class Stage(NamedTuple):
    """One pass as the kernels see it; a row of the `stages` array."""

    n: int  # input samples
    size: int  # output samples
    offset: int
    start: int  # the window of input samples that is read
    stop: int
    before: int  # the edge-table row of sample 0, were it in the table: sample i < 0 is in row before + i


@inlined
def stage_at(stages: Array, level: int) -> Stage:
    return Stage(
        stages[level, 0], stages[level, 1], stages[level, 2], stages[level, 3], stages[level, 4], stages[level, 5]
    )


@inlined
def edge_row(stage: Stage, sample: int) -> int:
    """Return the edge-table row of a sample outside the signal."""
    return stage.before + (sample if sample < 0 else sample - stage.n)


@inlined
def aligned(scratch: Array, at: int) -> int:
    """Round a position up so that vectors stored there do not straddle cache lines."""
    return at + (-(int(scratch.ctypes.data & (VECTOR_BYTES - 1)) // scratch.itemsize) - at) % lanes(scratch)


@helper
def fir(
    a: Array, a_at: int, b: Array, b_at: int,
    shifts: Array, weights: Array, from_a: int, terms: int,
    u: Array, u_at: int, v: Array, v_at: int, count: int,
) -> None:  # fmt: skip
    """The inner loop of every kernel: two weighted sums of shifted runs.

    u[i] = Σ_j weights[2j] · s_j[shifts[j] + i], and v likewise with weights[2j + 1], where s_j is `a` for
    j < from_a and `b` after. Every output is summed in the same order, wherever a block or a thread begins.
    """
    w = lanes(u)
    i = 0
    while i + 4 * w <= count:  # eight independent sums hide the latency of a multiply-add
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = zero(u)
        for j in range(terms):
            source = a if j < from_a else b
            at = (a_at if j < from_a else b_at) + shifts[j] + i
            p, q = splat(weights[2 * j]), splat(weights[2 * j + 1])
            s0, s1 = load(source, at), load(source, at + w)
            s2, s3 = load(source, at + 2 * w), load(source, at + 3 * w)
            u0, u1, u2, u3 = fma(p, s0, u0), fma(p, s1, u1), fma(p, s2, u2), fma(p, s3, u3)
            v0, v1, v2, v3 = fma(q, s0, v0), fma(q, s1, v1), fma(q, s2, v2), fma(q, s3, v3)
        store(u, u_at + i, u0)
        store(u, u_at + i + w, u1)
        store(u, u_at + i + 2 * w, u2)
        store(u, u_at + i + 3 * w, u3)
        store(v, v_at + i, v0)
        store(v, v_at + i + w, v1)
        store(v, v_at + i + 2 * w, v2)
        store(v, v_at + i + 3 * w, v3)
        i += 4 * w
    while i < count:
        u0 = v0 = zero(u)
        for j in range(terms):
            s0 = load_some(a if j < from_a else b, (a_at if j < from_a else b_at) + shifts[j] + i, count - i)
            u0, v0 = fma(splat(weights[2 * j]), s0, u0), fma(splat(weights[2 * j + 1]), s0, v0)
        store_some(u, u_at + i, u0, count - i)
        store_some(v, v_at + i, v0, count - i)
        i += w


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
    row = edge_row(stage, sample)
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
