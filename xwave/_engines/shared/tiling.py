"""Cut a long axis into tiles that each go through several levels on their own.

The middle of the axis is covered by overlapping tiles that never meet a boundary. The two ends are
spliced into one short signal and transformed with the real boundary mode: every mode looks only at the
ends, so all of its results are right but those near the seam, which the tiles then overwrite.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..._backends import Array, along, namespace
from ..._kept import kept
from ..._operations.plans import Pass, Plan
from .levels import Run


class Span(NamedTuple):
    """Where the tiles and the splice lie in one array."""

    first: int  # the first sample of the first tile
    stride: int  # from one tile to the next
    length: int  # of a tile
    seam: int  # the spliced array leaves out samples seam to seam + cut
    cut: int


class Tiling(NamedTuple):
    tiles: int
    inputs: tuple[Span, ...]
    outputs: tuple[Span, ...]
    tile_plan: Plan
    ends_plan: Plan


def _is_aligned(passes: Sequence[Pass], n: int, inverse: bool) -> bool:
    """Tell whether each pass covers its whole input, as the margins assume. One for part of a chunk may not."""
    sizes = [p.size for p in passes]
    pairs = itertools.pairwise(sizes if inverse else [n, *sizes])
    gaps = (long - 2 * short for long, short in (pair[::-1] if inverse else pair for pair in pairs))
    return all(0 <= p.offset < p.length for p in passes) and all(abs(gap) < passes[0].length for gap in gaps)


@kept
def tiling(n: int, plan: Plan, tile: int, inverse: bool) -> Tiling | None:
    """Tile a signal of `n` samples, about `tile` at a time, or return None if it is too short to gain."""
    passes = [p for (p,) in plan]
    depth, taps = len(passes), passes[0].length
    margin = taps << depth  # further than any output reaches
    tile = max(tile >> depth << depth, 8 * margin)
    count = (n - 2 * margin) // tile
    if count < 2 or not _is_aligned(passes, n, inverse):
        return None
    # Walk from the outputs of the first tile back to its inputs; `scales` count halvings of the signal.
    scales = list(range(depth, -1, -1) if inverse else range(depth + 1))
    ranges = [(margin >> scales[-1], (margin + tile) >> scales[-1])]
    tile_plan: Plan = ()
    for p in reversed(passes):
        window, part = p.part(*ranges[0], inverse)
        ranges.insert(0, window)
        tile_plan = ((part,), *tile_plan)
    cut = count * tile - 2 * margin
    spans = [
        Span(start, tile >> s, stop - start, 2 * margin >> s, cut >> s)
        for (start, stop), s in zip(ranges, scales, strict=True)
    ]
    ends_plan = tuple((p._replace(size=p.size - span.cut),) for p, span in zip(passes, spans[1:], strict=True))
    if inverse:
        return Tiling(count, (spans[0], *spans[:-1]), (spans[-1],), tile_plan, ends_plan)
    return Tiling(count, (spans[0],), (spans[-1], *spans[1:]), tile_plan, ends_plan)


def fill_ends(run: Run, inputs: Sequence[Array], outputs: Sequence[Array], tiles: Tiling, inverse: bool) -> None:
    """Compute what the tiles leave out. Call this first: they overwrite its errors near the seam."""
    axis = tiles.ends_plan[0][0].axis
    spliced = [
        namespace(x).concat([x[along(axis, 0, span.seam)], x[along(axis, span.seam + span.cut, None)]], axis=axis)
        for x, span in zip(inputs, tiles.inputs, strict=True)
    ]
    for y, ends, span in zip(outputs, run(spliced, tiles.ends_plan, inverse), tiles.outputs, strict=True):
        y[along(axis, 0, span.seam)] = ends[along(axis, 0, span.seam)]
        y[along(axis, span.seam + span.cut, None)] = ends[along(axis, span.seam, None)]
