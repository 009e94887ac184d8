"""The compiled entry points. Each does units `start` to `stop` of a job, so threads can share it.

An `axis` argument is the tuple (stages, edge index, edge weight, shifts, weights) from `layout.tables`.
Kernels that can feed a later pass write their first unit at position 0 of the output.
"""

from typing import Any

from numba import uintp

from ..._backends import Array
from ..plan.boundary import MAX_TERMS
from .fir import fir, inlined
from .lines import Stage, aligned, edge_row, merge_line, split_line, stage_at
from .simd import frozen

# Column kernels take this many numbers of a row at a time, so that a filter's worth of rows stays in cache.
_STRIP = 4096


@inlined
def _position(places: Array, array: int, row: int, tile: int) -> int:
    return places[uintp(array), 0] + row * places[uintp(array), 1] + tile * places[uintp(array), 2]


@inlined
def _advance(outer: int, inner: int, by: int, count: int) -> tuple[int, int]:
    """Step the digits of ``divmod(unit, count)``. A division costs as much as filtering a short line."""
    return (outer + 1, 0) if inner + by == count else (outer, inner + by)


def analyze_rows(
    x: Array, bands: Any, places: Array, tiles: int, width: int, axis: Any, scratch: Array, start: int, stop: int
) -> None:
    """Take each tile of each row through several levels while it is in cache.

    `bands` is the approximation and then each level's detail. Row i of `places` locates a tile in
    (x, *bands)[i]: its first position, the stride between rows and the stride between tiles.
    """
    stages, index, weight, shifts, weights = axis
    levels = stages.shape[0]
    carried = aligned(scratch, 0)  # a line is read in full before its approximation replaces it here
    free = scratch.size // 4
    row, tile = divmod(start, tiles)
    for _ in range(start, stop):
        source, at = x, _position(places, 0, row, tile)
        for level in range(levels):
            last = level == levels - 1
            lo, lo_at = (bands[0], _position(places, 1, row, tile)) if last else (scratch, carried)
            hi, hi_at = bands[1 + level], _position(places, 2 + level, row, tile)
            stage = stage_at(stages, level)
            split_line(source, at, width, stage, (index, weight), shifts, weights, lo, lo_at, hi, hi_at, scratch, free)
            source, at = frozen(scratch), carried
        row, tile = _advance(row, tile, 1, tiles)


def synthesize_rows(
    y: Array, bands: Any, places: Array, tiles: int, width: int, axis: Any, scratch: Array, start: int, stop: int
) -> None:
    """The reverse of `analyze_rows`."""
    stages, index, weight, shifts, weights = axis
    levels = stages.shape[0]
    carried, other = aligned(scratch, 0), aligned(scratch, scratch.size // 8)  # levels write to each in turn
    free = scratch.size // 4
    row, tile = divmod(start, tiles)
    for _ in range(start, stop):
        lo, lo_at = bands[0], _position(places, 1, row, tile)
        for level in range(levels):
            out, at = (y, _position(places, 0, row, tile)) if level == levels - 1 else (scratch, carried)
            hi, hi_at = bands[1 + level], _position(places, 2 + level, row, tile)
            stage = stage_at(stages, level)
            merge_line(lo, lo_at, hi, hi_at, width, stage, (index, weight), shifts, weights, out, at, scratch, free)
            lo, lo_at = frozen(scratch), carried
            carried, other = other, carried
        row, tile = _advance(row, tile, 1, tiles)


@inlined
def _row_terms(stage: Stage, axis: Any, first: int, step: int, inner: int, terms: Any) -> tuple[int, int]:
    """List the rows, and their weights, that make one output of a pass down the columns.

    Each of the two sources reads rows first + step·i, one row later for the second in analysis (step 2).
    A row outside the array is replaced by the rows that its boundary rule combines.
    Returns the number of terms from the first source, and from both.
    """
    _, index, weight, _, taps = axis
    shifts, weights = terms
    half = taps.size // 4
    count = from_first = 0
    for j in range(2 * half):
        row = first + step * j if j < half else first + step * (j - half) + step - 1
        p, q = taps[uintp(2 * j)], taps[uintp(2 * j + 1)]
        if 0 <= row < stage.n:
            shifts[uintp(count)], weights[uintp(2 * count)], weights[uintp(2 * count + 1)] = row * inner, p, q
            count += 1
        else:
            for t in range(MAX_TERMS):
                scale = weight[edge_row(stage, row), t]
                if scale != 0:
                    shifts[count] = index[edge_row(stage, row), t] * inner
                    weights[2 * count], weights[2 * count + 1] = scale * p, scale * q
                    count += 1
        if j < half:
            from_first = count
    return from_first, count


@inlined
def _output_terms(stage: Stage, axis: Any, i: int, left: int, inner: int, terms: Any) -> tuple[int, int, int]:
    """Like `_row_terms`, for output row i of synthesis, with `left` rows to do. Also returns how many they make."""
    phase = (i + stage.offset) % 2
    first = stage.start + (i + stage.offset) // 2 - stage.offset // 2
    from_lo, count = _row_terms(stage, axis, first, 1, inner, terms)
    if phase == 0 and i + 1 < stage.size and left > 1:
        return from_lo, count, 2
    weights = terms[1]
    for j in range(count):  # both sums become the one row that is wanted
        weights[2 * j + 1 - phase] = weights[2 * j + phase]
    return from_lo, count, 1


def analyze_columns(x: Array, lo: Array, hi: Array, inner: int, axis: Any, terms: Any, start: int, stop: int) -> None:
    """Analyse the middle axis of an array (outer, n, inner). A unit is one output row."""
    stage = stage_at(axis[0], 0)
    for column in range(0, inner, _STRIP):
        outer, k = divmod(start, stage.size)
        for row in range(stop - start):
            from_even, count = _row_terms(stage, axis, stage.start + 2 * k, 2, inner, terms)
            at, to = outer * stage.n * inner + column, row * inner + column
            fir(x, at, x, at, terms[0], terms[1], from_even, count, lo, to, hi, to, min(_STRIP, inner - column))
            outer, k = _advance(outer, k, 1, stage.size)


def synthesize_columns(
    y: Array, lo: Array, hi: Array, inner: int, axis: Any, terms: Any, start: int, stop: int
) -> None:
    """The reverse of `analyze_columns`."""
    stage = stage_at(axis[0], 0)
    for column in range(0, inner, _STRIP):
        row, (outer, i) = 0, divmod(start, stage.size)
        while row < stop - start:
            from_lo, count, made = _output_terms(stage, axis, i, stop - start - row, inner, terms)
            at, to, run = outer * stage.n * inner + column, row * inner + column, min(_STRIP, inner - column)
            fir(lo, at, hi, at, terms[0], terms[1], from_lo, count, y, to, y, to + (made - 1) * inner, run)
            row, (outer, i) = row + made, _advance(outer, i, made, stage.size)


def analyze_planes(
    x: Array, bands: Any, between: int, width: int, down: Any, across: Any, terms: Any,
    scratch: Array, start: int, stop: int,
) -> None:  # fmt: skip
    """Analyse two axes of an array (outer, n, between, m, width). A unit is one output row.

    The first pass fills two line buffers and the second empties them at once, so no half-transformed
    array is ever stored.
    """
    vertical, horizontal = stage_at(down[0], 0), stage_at(across[0], 0)
    _, index, weight, shifts, weights = across
    line, out_line = horizontal.n * width, horizontal.size * width
    lo = aligned(scratch, 0)
    hi = aligned(scratch, lo + line)
    outer, k = divmod(start, vertical.size)
    for row in range(stop - start):
        from_even, count = _row_terms(vertical, down, vertical.start + 2 * k, 2, between * line, terms)
        for j in range(between):
            at, to = (outer * vertical.n * between + j) * line, (row * between + j) * out_line
            fir(x, at, x, at, terms[0], terms[1], from_even, count, scratch, lo, scratch, hi, line)
            for half in range(2):
                split_line(
                    frozen(scratch), hi if half else lo, width, horizontal, (index, weight), shifts, weights,
                    bands[2 * half], to, bands[2 * half + 1], to, scratch, hi + line,
                )  # fmt: skip
        outer, k = _advance(outer, k, 1, vertical.size)


def synthesize_planes(
    y: Array, bands: Any, between: int, width: int, down: Any, across: Any, terms: Any,
    scratch: Array, start: int, stop: int,
) -> None:  # fmt: skip
    """The reverse of `analyze_planes`. The passes commute, so this too goes down first, then across."""
    vertical, horizontal = stage_at(down[0], 0), stage_at(across[0], 0)
    _, index, weight, shifts, weights = across
    line, out_line = horizontal.n * width, horizontal.size * width
    base = aligned(scratch, 0)
    pitch = aligned(scratch, base + line) - base  # four buffers: low and high, for each of two rows
    row, (outer, i) = 0, divmod(start, vertical.size)
    while row < stop - start:
        from_lo, count, made = _output_terms(vertical, down, i, stop - start - row, between * line, terms)
        for j in range(between):
            at = (outer * vertical.n * between + j) * line
            for half in range(2):
                to = base + half * pitch
                fir(
                    bands[half], at, bands[2 + half], at, terms[0], terms[1], from_lo, count,
                    scratch, to, scratch, to + 2 * pitch, line,
                )  # fmt: skip
            for k in range(made):
                lo = base + 2 * k * pitch
                merge_line(
                    frozen(scratch), lo, frozen(scratch), lo + pitch, width, horizontal, (index, weight), shifts,
                    weights, y, ((row + k) * between + j) * out_line, scratch, base + 4 * pitch,
                )  # fmt: skip
        row, (outer, i) = row + made, _advance(outer, i, made, vertical.size)


@inlined
def _around_circle(
    a: Array, b: Array, u: Array, v: Array, inner: int, axis: Any, terms: Any, sources: int, start: int, stop: int
) -> None:
    """Run an undecimated pass in stretches over which no tap wraps around, so that dilation costs nothing."""
    stage, weights, shifts = stage_at(axis[0], 0), axis[4], terms[0]
    taps = weights.size // (2 * sources)
    row, (outer, k) = 0, divmod(start, stage.n)
    while row < stop - start:
        run = min(stop - start - row, stage.n - k)
        i = k + stage.offset - (stage.n if k + stage.offset >= stage.n else 0)
        for j in range(taps):
            shifts[j] = shifts[taps + j] = i * inner
            run = min(run, stage.n - i)
            i += (stage.n if i < stage.dilation else 0) - stage.dilation
        at, to = outer * stage.n * inner, row * inner
        fir(a, at, b, at, shifts, weights, taps, sources * taps, u, to, v, to, run * inner)
        row, (outer, k) = row + run, _advance(outer, k, run, stage.n)


def analyze_circles(x: Array, lo: Array, hi: Array, inner: int, axis: Any, terms: Any, start: int, stop: int) -> None:
    """Like `analyze_columns`, without decimation."""
    _around_circle(x, x, lo, hi, inner, axis, terms, 1, start, stop)


def synthesize_circles(
    y: Array, lo: Array, hi: Array, inner: int, axis: Any, terms: Any, start: int, stop: int
) -> None:
    """The reverse of `analyze_circles`."""
    _around_circle(lo, hi, y, y, inner, axis, terms, 2, start, stop)
