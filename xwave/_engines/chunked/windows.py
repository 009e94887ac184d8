"""What part of an axis a task must read to make its outputs through several levels, and the passes that do it."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._operations.plans import Pass
from ..._signals.boundary import sections, terms
from .graphs import Runs

Span: TypeAlias = tuple[int, int]


class Window(NamedTuple):
    """The passes for a task, and the span that its arrays have before the first and after each.

    In a mode that wraps around, a span can reach past the ends, and `runs` says where its samples come from.
    """

    passes: tuple[Pass, ...]
    spans: tuple[Span, ...]
    runs: tuple[Runs, ...]  # of the input of each pass


def wraps(p: Pass) -> bool:
    return "period" in p.mode


def runs_of(mode: str, n: int, span: Span) -> Runs:
    runs: list[Span] = []
    for i, section in enumerate(sections(n, *span)):
        if section and i == 1:
            runs.append((section.start, section.stop))
        elif section:
            index, weight = terms(mode, n, section.start, section.stop)
            sources = np.where(weight[:, 0], index[:, 0], -2) if weight.size else np.full(len(section), -2)
            parts = np.split(sources, np.flatnonzero(np.diff(sources) != 1) + 1)
            runs += [(int(part[0]), int(part[-1]) + 1) for part in parts]
    return tuple(runs)


def _hull(*spans: Span) -> Span:
    starts, stops = zip(*(span for span in spans if span[0] < span[1]), strict=True)
    return min(starts), max(stops)


def _read(p: Pass, n: int, span: Span) -> Span:
    """Return the samples inside the signal that make those of `span`, and at least one."""
    before, _, after = sections(n, *span)
    sources = [terms(p.mode, n, side.start, side.stop).index for side in (before, after) if side]
    start = min(max(span[0], 0), n - 1)
    return _hull(
        (start, max(min(span[1], n), start + 1)), *((int(s.min()), int(s.max()) + 1) for s in sources if s.size)
    )


def _signed_offset(p: Pass) -> int:
    middle = p.dilation * (p.length - 1) // 2
    return middle + (p.offset - middle + p.size // 2) % p.size - p.size // 2


def _undecimated(passes: Sequence[Pass], n: int, span: Span) -> Window:
    """Each level runs around the circle of the whole window, and spoils only more of the halo."""
    start = span[0] + sum(min(_signed_offset(p) - p.dilation * (p.length - 1), 0) for p in passes)
    stop = span[1] + sum(max(_signed_offset(p), 0) for p in passes)
    if (size := stop - start) >= n:
        start, stop = span[0], span[0] + n  # the whole circle, from any sample
    else:
        passes = [p._replace(offset=_signed_offset(p) % size, dilation=p.dilation % size, size=size) for p in passes]
    return Window(
        tuple(passes), ((start, stop),) * (len(passes) + 1), (runs_of("periodic", n, (start, stop)),) * len(passes)
    )


def window(passes: Sequence[Pass], n: int, wanted: Sequence[Span], inverse: bool) -> Window:
    """Plan a task that makes at least the span `wanted` of each pass, from an input of `n` samples."""
    last = min(wanted[-1][0], passes[-1].size - 1)
    spans, local, runs = [_hull(wanted[-1], (last, last + 1))], list[Pass](), list[Runs]()
    if passes[0].step == 1:
        return _undecimated(passes, n, _hull(*spans, *wanted))
    for j, p in reversed(list(enumerate(passes))):
        (first, stop), length = spans[0], passes[j - 1].size if j else n
        read = p.part(first, stop, inverse)[0]
        read = _hull(read if wraps(p) else _read(p, length, read), wanted[j - 1] if j else (0, 0))
        offset = p.offset + (first - 2 * read[0] if inverse else 2 * first - read[0])
        local.insert(0, p._replace(mode="zero" if wraps(p) else p.mode, offset=offset, size=stop - first))
        spans.insert(0, read)
        runs.insert(0, runs_of(p.mode, length, read))
    return Window(tuple(local), tuple(spans), tuple(runs))


def joins(finer: Pass, n: int, inverse: bool) -> bool:
    """Tell whether a task can go on between this pass, on `n` samples, and the next coarser one.

    Where the signal wraps around, its bands must too, with half the period.
    """
    return finer.step == 1 or not wraps(finer) or (finer.size == 2 * n if inverse else n == 2 * finer.size)


def halo(passes: Sequence[Pass]) -> int:
    """Return about how many samples of the signal these levels read beyond their own."""
    if passes[0].step == 1:
        return sum((p.length - 1) * p.dilation for p in passes)
    return (passes[0].length - 2) * (2 ** len(passes) - 1)


def sparser_cuts(ends: Sequence[int], reach: int) -> list[int]:
    """Return those of the `ends` of chunks that lie at least `reach` apart, with the first and the last."""
    cuts = [0]
    for end in ends:
        cuts += [end] * (cuts[-1] + max(reach, 1) <= end <= ends[-1] - max(reach, 1))
    return [*cuts, ends[-1]]
