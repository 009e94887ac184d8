"""Launch kernels/rows.cu: several levels along the innermost axis, for samples of a few numbers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..._operations.plans import Pass
from .buffers import Buffer, merged_axes
from .edges import Tables, kind_of, read_for, weights, written
from .programs import Divisor, Long, blocks_for, launch, sum_type

_MOST_LEVELS, _LONGEST, _WIDEST = 8, 40, 4
_THREADS = 128
_TILE_BYTES = 2**13  # of the signal, in a tile or a group of short rows
_LONGEST_ROW_BYTES = 2 * _TILE_BYTES + 512  # longer ones are cut into tiles
_SHARED_BYTES = 48 * 1024  # what every GPU grants a block without being asked
_NOT_LOCAL = ("periodic", "periodization", "zero-periodization")


class _Step(NamedTuple):
    """A level, with the range of outputs that a tile or a row makes, and the range of inputs that it holds."""

    p: Pass
    n: int
    made: tuple[int, int]
    held: tuple[int, int]


def width_of(x: Buffer, axis: int) -> int:
    """Return the numbers in a sample, if the kernel can take `x` along `axis`; else 0."""
    groups = merged_axes([x], x.order, [axis])
    inner, outer = groups[: groups.index([axis])], groups[groups.index([axis]) + 1 :]
    width = math.prod(x.shape[i] for group in inner for i in group)
    dense = all(x.strides[group[0]] == 1 for group in inner) and (x.strides[axis] == width or x.shape[axis] == 1)
    return width if dense and len(outer) <= 1 and width <= _WIDEST else 0


def _rows_of(x: Buffer, axis: int) -> tuple[Any, ...]:
    """Return the order of the batch and of a sample's numbers, which must agree between the arrays, and its stride."""
    long = [i for i in x.order if x.shape[i] > 1 or i == axis]
    outer = long[: long.index(axis)]
    return long, x.strides[outer[-1]] if outer else 0


def takes(arrays: Sequence[Buffer], p: Pass) -> bool:
    plain = p.step == 2 and isinstance(p.lo, tuple) and p.length <= _LONGEST
    alike = len({(width_of(x, p.axis), *_rows_of(x, p.axis)[0]) for x in arrays}) == 1
    return plain and alike and width_of(arrays[0], p.axis) > 0


def _covers(p: Pass, n: int, inverse: bool) -> bool:
    """Tell whether a pass is one of a whole transform, whose windows pass the ends by less than a filter."""
    long, short = (p.size, n) if inverse else (n, p.size)
    start, stop = p.window(inverse)
    aligned = 1 - inverse <= p.offset < p.length - inverse and 0 <= 2 * short - long <= p.length
    return aligned and max(-start, stop - n) <= p.length


def _whole(passes: Sequence[Pass], lengths: Sequence[int], inverse: bool) -> list[_Step]:
    steps, previous = [], None
    for p, n in zip(passes, lengths, strict=True):
        made = written(p, n) if inverse else (0, p.size)
        start, stop = read_for(p, *made, inverse)
        start, stop = min(start, 0), max(stop, n)
        if inverse and previous:  # it is written in aligned pairs
            start, stop = min(start - (start - previous[0]) % 2, previous[0]), max(stop, previous[1])
        steps.append(_Step(p, n, previous := made, (start, stop)))
    return steps


def _tiled(passes: Sequence[Pass], lengths: Sequence[int], inverse: bool, tile: int) -> list[_Step]:
    """Walk back from the last outputs of a tile of so many samples at the coarsest level."""
    steps, (start, stop) = list[_Step](), (0, tile << len(passes) * inverse)
    for p, n in zip(reversed(passes), reversed(lengths), strict=True):
        if inverse:
            margin = 2 * p.length * (p.fold != "zero")
            start, stop = start - margin - (start + p.offset) % 2, stop + margin + (stop + p.offset) % 2
            steps[:1] = [step._replace(held=(start, stop)) for step in steps[:1]]
        steps.insert(0, _Step(p, n, (start, stop), read_for(p, start, stop, inverse)))
        start, stop = steps[0].held
    return steps


def _wraps(passes: Sequence[Pass], lengths: Sequence[int], inverse: bool) -> bool:
    """Tell whether the bands of a periodic signal are periodic too, so that a halo needs no care after the first."""
    halved = (p.size == 2 * n if inverse else n == 2 * p.size for p, n in zip(passes, lengths, strict=True))
    return all(p.mode in _NOT_LOCAL and p.fold == "zero" for p in passes) and all(halved)


def _is_short(n: int, width: int, size: int) -> bool:
    return n * width * size <= _LONGEST_ROW_BYTES


def depth(signal: Buffer, passes: Sequence[Pass], lengths: Sequence[int], inverse: bool) -> int:
    """Return how many levels one launch can take. The passes, and the lengths of their inputs, go from the finest."""
    p, size = passes[0], sum_type(signal.dtype).itemsize
    width = width_of(signal, p.axis)
    short = _is_short(signal.shape[p.axis], width, size)
    halos = _TILE_BYTES // (width * size * 8 * p.length)  # they stay a small part of a tile
    most = _MOST_LEVELS if short else min(max(halos.bit_length() - 1, 1), _MOST_LEVELS)
    for j, (q, n) in enumerate(zip(passes[:most], lengths, strict=False)):
        local = q.fold not in _NOT_LOCAL and (q.mode not in _NOT_LOCAL or j == 0)
        alike = (kind_of(q.mode, 0, 0, 1), q.fold == "zero") == (kind_of(p.mode, 0, 0, 1), p.fold == "zero")
        if not (
            _covers(q, n, inverse) and alike and (short or local or _wraps(passes[: j + 1], lengths[: j + 1], inverse))
        ):
            return j
    return min(most, len(passes))


def _sharing(columns: int, rows: int) -> list[Any]:
    """Return the structure `Sharing` that costs least. A thread's start in a column costs about as much as a row."""
    steps = range(1, min(rows, _THREADS) + 1)
    step = min(steps, key=lambda n: blocks_for(n * columns, _THREADS) * (1 + blocks_for(rows, n)))
    return [Divisor(columns), step]


def run(
    signal: Buffer, approximation: Buffer, details: Sequence[Buffer], passes: Sequence[Pass], inverse: bool
) -> None:
    """Split a signal, or merge it. The details and the passes are in the order of the plan."""
    axis, real, count, tables = passes[0].axis, sum_type(signal.dtype), len(passes), Tables()
    width, n = width_of(signal, axis), signal.shape[axis]
    lengths = [(approximation if inverse else signal).shape[axis], *(p.size for p in passes[:-1])]
    rows, folds, coarsest = math.prod(signal.shape) // (n * width), passes[0].fold != "zero", approximation.shape[axis]
    if short := _is_short(n, width, real.itemsize):
        tiles, tile, steps = 1, coarsest, _whole(passes, lengths, inverse)
    else:
        units = blocks_for(n, 1 << count) if inverse else coarsest
        tiles = max(round(n * width * real.itemsize / _TILE_BYTES), 2)
        tile, coarsest = blocks_for(units, tiles), units
        tiles, steps = blocks_for(units, tile), _tiled(passes, lengths, inverse, tile)
    wraps = not short and _wraps(passes, lengths, inverse)

    spans = [step.held for step in steps] + [steps[-1].made if folds else (0, 0)]
    pitches = [(stop - start + (stop - start) % 2) * width for start, stop in spans]
    # Levels use two places in turn, for their approximations and in synthesis for their details.
    places = [max(pitches[i::2], default=0) for i in (0, 1)] + [
        max(pitches[i:-1:2], default=0) * inverse for i in (0, 1)
    ]
    group = max(min(_TILE_BYTES * 3 // 2 // (sum(places) * real.itemsize), rows), 1) if short else 1
    bases = [group * sum(places[:i]) for i in range(4)]
    windows = [
        [bases[j % 2], pitch, start, stop - start, j if inverse else count - j]
        for j, (pitch, (start, stop)) in enumerate(zip(pitches, spans, strict=True))
    ]
    stages, kinds = [], []
    for j, (p, length, (begin, end), (start, stop)) in enumerate(steps):
        whole = read_for(p, *(written(p, length) if inverse else (0, p.size)), inverse)
        reach = max(-start, stop - length, 0) if short else p.length
        kinds.append(kind_of(p.mode, length, *whole))
        edges, border = (
            tables.edges("zero" if wraps else p.mode, length, -reach, length + reach),
            tables.folds(p, length),
        )
        pairs, first = (end - begin) >> inverse, read_for(p, begin, end, inverse)[0]
        counts = [length, stop - start - length, pairs, border[1] + p.size - border[2]]
        loops = [_sharing(columns * width, group) for columns in counts]
        stages.append([edges, border, reach, p.size, first, begin, pairs, bases[2 + j % 2], loops])
    paired = inverse and width == 1 and n % 2 == steps[-1].made[0] % 2 == 0 and signal.has_runs(axis, 2)
    constants = {
        **{"real": real, "Signal": signal.dtype, "Band": approximation.dtype, "kInverse": inverse, "kFolds": folds},
        **{"kTaps": passes[0].length, "kWidth": width, "kKind": max(kinds), "kMostLevels": _MOST_LEVELS},
        **{"kGrouped": group > 1, "kWraps": wraps, "kPaired": paired, **tables.constants},
    }

    def padded(items: Sequence[Any], length: int = _MOST_LEVELS) -> list[Any]:
        return [*items, *[items[0]] * (length - len(items))]

    arguments = [
        [[x, Long(_rows_of(x, axis)[1])] for x in (signal, approximation, *padded(details))],
        *(weights(passes[0], inverse), Divisor(tiles), _sharing(n * width, group)),
        *(tile, coarsest - tile, rows, group, count),
        *(padded(windows, _MOST_LEVELS + 1), padded(stages), tables.terms),
    ]
    name, shared = f"{'synthesize' if inverse else 'analyze'}_rows", group * sum(places) * real.itemsize
    threads = _THREADS * (2 if shared > 2 * _TILE_BYTES else 1)  # few such blocks fit on a multiprocessor at once
    launch(name, ("sums", "edges", "rows"), constants, arguments, blocks_for(rows, group) * tiles, threads, shared)
