"""The inner loop of every kernel. Arrays are flat, and come with a start position."""

from typing import Any

from numba import intp, njit, uintp

from ..._backends import Array
from .simd import fma, lanes, load, load_some, prefetch, splat, store, store_some, weave, weave_pairs, zero

# Kernels allocate nothing, so they run without Numba's reference counts, which threads would fight over.
OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
helper = njit(no_cpython_wrapper=True, **OPTIONS)
inlined = njit(no_cpython_wrapper=True, forceinline=True, **OPTIONS)

AHEAD = 16  # vectors between a prefetch and its use


@inlined
def _put(u: Array, u_at: int, v: Array, v_at: int, i: int, p: Any, q: Any, woven: int) -> None:
    """Store a vector of each output, and ask for the memory that later ones will need."""
    w = lanes(u)
    if woven:
        p, q = weave(p, q) if woven == 1 else weave_pairs(p, q)
        u_at, v_at = u_at + i, u_at + i + w
    store(u, u_at + i, p)
    store(v, v_at + i, q)
    prefetch(u, u_at + i + AHEAD * w)
    prefetch(v, v_at + i + AHEAD * w)


@inlined
def _add_block(x: Array, at: int, shifts: Array, weights: Array, first: int, last: int, sums: Any) -> Any:
    """Add terms first to last to four vectors of each output."""
    u0, u1, u2, u3, v0, v1, v2, v3 = sums
    w, here = lanes(x), at
    for j in range(first, last):
        here = at + shifts[uintp(j)]
        p, q = splat(weights[uintp(2 * j)]), splat(weights[uintp(2 * j + 1)])
        s0, s1, s2, s3 = load(x, here), load(x, here + w), load(x, here + 2 * w), load(x, here + 3 * w)
        u0, u1, u2, u3 = fma(p, s0, u0), fma(p, s1, u1), fma(p, s2, u2), fma(p, s3, u3)
        v0, v1, v2, v3 = fma(q, s0, v0), fma(q, s1, v1), fma(q, s2, v2), fma(q, s3, v3)
    for k in range(4):  # the last term is the one that reads new memory
        prefetch(x, here + (AHEAD + k) * w)
    return u0, u1, u2, u3, v0, v1, v2, v3


@inlined
def _add_vector(
    x: Array, at: int, count: int, shifts: Array, weights: Array, first: int, last: int, u: Any, v: Any
) -> Any:
    """Add terms first to last to at most `count` lanes of each output."""
    here = at
    for j in range(first, last):
        here = at + shifts[uintp(j)]
        s = load_some(x, here, count)
        u, v = fma(splat(weights[uintp(2 * j)]), s, u), fma(splat(weights[uintp(2 * j + 1)]), s, v)
    prefetch(x, here + AHEAD * lanes(x))
    return u, v


@inlined
def woven_fir(
    a: Array, a_at: int, b: Array, b_at: int,
    shifts: Array, weights: Array, from_a: int, terms: int,
    u: Array, u_at: int, v: Array, v_at: int, total: int, woven: int,
) -> None:  # fmt: skip
    """Compute two weighted sums of shifted runs.

    u[i] = Σ_j weights[2j] · s_j[shifts[j] + i] for i < total, and v likewise with weights[2j + 1], where s_j
    is `a` for j < from_a and `b` after. With `woven` 1 or 2, v is u, and the two sums alternate in it in
    groups of that many numbers until it has `total`. Every output is summed in the same order, wherever a
    block or a thread begins.
    """
    w = lanes(u)
    spread = 2 if woven else 1
    i = 0
    while spread * (i + 4 * w) <= total:  # eight independent sums hide the latency of a multiply-add
        sums = (zero(u), zero(u), zero(u), zero(u), zero(u), zero(u), zero(u), zero(u))
        sums = _add_block(a, a_at + i, shifts, weights, 0, from_a, sums)
        u0, u1, u2, u3, v0, v1, v2, v3 = _add_block(b, b_at + i, shifts, weights, from_a, terms, sums)
        _put(u, u_at, v, v_at, i, u0, v0, woven)
        _put(u, u_at, v, v_at, i + w, u1, v1, woven)
        _put(u, u_at, v, v_at, i + 2 * w, u2, v2, woven)
        _put(u, u_at, v, v_at, i + 3 * w, u3, v3, woven)
        i += 4 * w
    while spread * i < total:
        left = total - spread * i
        count = (left + 1) // 2 if woven == 1 else (left + 2) // 4 * 2 if woven else left
        u0, v0 = _add_vector(a, a_at + i, count, shifts, weights, 0, from_a, zero(u), zero(u))
        u0, v0 = _add_vector(b, b_at + i, count, shifts, weights, from_a, terms, u0, v0)
        if left >= spread * w:
            _put(u, u_at, v, v_at, i, u0, v0, woven)
        elif woven:
            u0, v0 = weave(u0, v0) if woven == 1 else weave_pairs(u0, v0)
            store_some(u, u_at + 2 * i, u0, left)
            if left > w:
                store_some(u, u_at + 2 * i + w, v0, left - w)
        else:
            store_some(u, u_at + i, u0, left)
            store_some(v, v_at + i, v0, left)
        i += w


@helper
def fir(
    a: Array, a_at: int, b: Array, b_at: int,
    shifts: Array, weights: Array, from_a: int, terms: int,
    u: Array, u_at: int, v: Array, v_at: int, total: int,
) -> None:  # fmt: skip
    """`woven_fir` with separate outputs."""
    woven_fir(a, a_at, b, b_at, shifts, weights, from_a, terms, u, u_at, v, v_at, total, intp(0))
