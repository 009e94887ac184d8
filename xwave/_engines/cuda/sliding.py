"""Launch kernels/sliding.cu and fold.cu: one level along up to three axes."""

import math
from collections.abc import Sequence

from ..._operations import resized
from ..._operations.plans import Pass
from .buffers import Buffer, Dims
from .edges import SUMS, UNREAD, ZEROS, Tables, kind_of, read_for, weights, written
from .programs import Divisor, blocks_for, launch, sum_type, walk

_LONGEST = {1: 40, 2: 20, 3: 6}  # taps, by the number of axes; longer filters cost less in separate passes
_ENOUGH_THREADS, _LONGEST_STRIP = 2**16, 32  # to fill a large GPU
_TWO_WARPS = 64


def suits(passes: Sequence[Pass]) -> bool:
    longest = _LONGEST.get(len(passes), 0)
    sums = len(passes) > 2 and any(kind_of(p.mode, 0, 0, 1) == SUMS for p in passes)
    return not sums and all(p.step == 2 and isinstance(p.lo, tuple) and p.length <= longest for p in passes)


def _strip(pairs: int, columns: int, taps: int, inverse: bool) -> int:
    """Return the pairs that a thread makes. It reads for taps/2 − 1 more, but long strips leave few threads."""
    shortest = taps // 2 - 1 if inverse else taps - 2
    longest = 1 if taps == 2 else min(max(pairs * columns // _ENOUGH_THREADS, shortest), _LONGEST_STRIP)
    return blocks_for(pairs, max(round(pairs / longest), 1))


def _fold(signal: Buffer, outside: Buffer, passes: Sequence[Pass], lengths: Sequence[int]) -> None:
    axes, tables = [p.axis for p in passes], Tables()
    dims, folds = Dims([signal, outside], signal.order, axes), list(map(tables.folds, passes, lengths))
    sizes, rests = [size for size, *_ in folds], [high - low for _, low, high, _ in folds]
    boxes = [
        dims.extents(dict(zip(axes, [*rests[:b], sizes[b] - rests[b], *sizes[b + 1 :]], strict=True)))
        for b in range(len(axes))
    ]
    blocks = [blocks_for(math.prod(box)) for box in boxes]
    firsts, strides = [sum(blocks[:b]) for b in range(len(axes))], [dims.strides(signal), dims.strides(outside)]
    constants = {"real": outside.dtype, "Signal": signal.dtype, "kAxes": len(axes), "kDims": dims.count}
    constants |= {"kPlaces": list(map(dims.place, axes)), **tables.constants}
    arguments = [signal, outside, list(map(walk, boxes)), firsts, folds, strides, tables.terms]
    launch("fold", ("edges", "fold"), constants, arguments, sum(blocks))


def run(signals: Sequence[Buffer], bands: Sequence[Sequence[Buffer]], passes: Sequence[Pass], inverse: bool) -> None:
    """Split each signal into its bands, or merge those. The passes go from the outermost axis in memory."""
    folds = any(p.fold != "zero" for p in passes)
    alike = len({(x.strides, *(y.strides for y in group)) for x, group in zip(signals, bands, strict=True)}) == 1
    if len(signals) > 1 and (folds or not alike or len(signals) * len(bands[0]) > 64):
        for x, group in zip(signals, bands, strict=True):
            run([x], [group], passes, inverse)
        return
    signal, axes, tables = signals[0], [p.axis for p in passes], Tables()
    source, real = bands[0][-1] if inverse else signal, sum_type(signal.dtype)
    lengths = [source.shape[axis] for axis in axes]
    made = [written(p, n) if inverse else (0, p.size) for p, n in zip(passes, lengths, strict=True)]
    read = [read_for(p, *span, inverse) for p, span in zip(passes, made, strict=True)]
    pairs = [(stop - start) >> inverse for start, stop in made]
    kinds = [kind_of(p.mode, n, *span) for p, n, span in zip(passes, lengths, read, strict=True)]
    outside = signal
    if folds:  # only its margins are ever touched
        outside = signal.scratch(resized(signal.shape, axes, [2 * n for n in pairs]), real)
        for axis, (start, stop) in zip(axes, made, strict=True):
            outside = outside.part(axis, -start, stop)
    sets = bands[0][: 1 if len({y.strides for y in bands[0]}) == 1 else None]
    dims = Dims([signal, outside, *sets], source.order, axes)
    columns = math.prod(dims.extents(dict(zip(axes, [1, *pairs[1:]], strict=True)))) * len(signals)
    strip = _strip(pairs[0], columns, passes[0].length, inverse)
    extents = dims.extents(dict(zip(axes, [blocks_for(pairs[0], strip), *pairs[1:]], strict=True)))
    blocks, longest = blocks_for(math.prod(extents)), max(p.length for p in passes)

    unit = all(x.strides[axes[-1]] == 1 for x in (signal, outside, *sets))
    aligned = (
        unit
        and (made if inverse else read)[-1][0] % 2 == 0
        and all(x.has_runs(axes[-1], 2) for x in (*signals, outside))
    )
    in_order = inverse or kinds[-1] in (UNREAD, ZEROS) or passes[-1].mode.startswith("periodi")
    paired = aligned and in_order and signal.shape[axes[-1]] % 2 == 0
    inner = (
        blocks_for(max(-read[-1][0], 0), 2),
        min((lengths[-1] - read[-1][0] - passes[-1].length) // 2 + 1, pairs[-1]),
    )
    long = not inverse and unit and len(axes) > 1 and dims.place(axes[-1]) == 0 and kinds[-1] != UNREAD
    described = [
        [tables.edges(p.mode, n, *span), span[0], count, begin, p.size]
        for p, n, span, count, (begin, _) in zip(passes, lengths, read, pairs, made, strict=True)
    ]
    constants = {
        **{"real": real, "Signal": signal.dtype, "Band": sets[0].dtype, "kInverse": inverse, "kFolds": folds},
        **{"kAxes": len(axes), "kTaps": [p.length for p in passes], "kLongest": longest, "kKinds": kinds},
        **{"kDims": dims.count, "kPlaces": list(map(dims.place, axes)), "kGroups": len(signals), "kSets": len(sets)},
        **{"kUnit": unit, "kPaired": paired, "kLong": long and pairs[-1] > _TWO_WARPS, "kInnerPaired": aligned},
        **tables.constants,
    }
    arguments = [
        *(list(signals), [list(group) for group in bands], outside if folds else None),
        *([weights(p, inverse, longest) for p in passes], Divisor(blocks), walk(extents), strip, inner, described),
        *(list(map(dims.strides, (signal, outside, *sets))), tables.terms),
    ]
    name = f"{'synthesize' if inverse else 'analyze'}_{('columns', 'planes', 'volumes')[len(axes) - 1]}"
    launch(name, ("sums", "edges", "sliding"), constants, arguments, blocks * len(signals))
    if folds:
        _fold(signal, outside, passes, lengths)
