"""The ends and the taps of a pass, as the kernels read them. They are among the arguments of a launch."""

from itertools import chain
from typing import Any

import numpy as np

from ..._backends import Array
from ..._operations.plans import Pass
from ..._signals.boundary import MAX_TERMS, edge_table, transposed_terms
from .programs import Declined

UNREAD, ZEROS, COPIES, MULTIPLES, SUMS = range(5)
_KINDS = {
    "zero": ZEROS,
    "antisymmetric": MULTIPLES,
    "zero-periodization": MULTIPLES,
    "smooth": SUMS,
    "antireflect": SUMS,
}
_FEWEST_TERMS, _LONGEST_TABLE = 128, 2**13


def kind_of(mode: str, n: int, start: int, stop: int) -> int:
    """Return the `Kind` of edges for reading samples start to stop."""
    return UNREAD if start >= 0 and stop <= n else _KINDS.get(mode, COPIES)


def weights(p: Pass, inverse: bool, length: int = 0) -> Array:
    """Return those of a pair of outputs for their inputs, in the order of kernels/sliding.cu, and `length` long."""
    taps = np.array([p.lo, p.hi], float)
    ordered = taps.reshape(2, -1, 2)[:, ::-1].T if inverse else taps[:, ::-1]
    return np.pad(ordered.reshape(2, -1), [(0, 0), (0, max(length - p.length, 0))])


def written(p: Pass, n: int) -> tuple[int, int]:
    """Return the outputs that synthesis from `n` samples must make, in whole pairs."""
    start, stop = (0, p.size) if p.fold == "zero" else p.reach(n)
    start, stop = min(start, 0), max(stop, p.size)
    return start - (start + p.offset) % 2, stop + (stop + p.offset) % 2


def read_for(p: Pass, start: int, stop: int, inverse: bool) -> tuple[int, int]:
    """Return the inputs of outputs start to stop."""
    return p.part(start, stop, inverse)[0]


class Tables:
    """The terms of one launch. A source counts from the nearer end, so it is short, and levels can share a table."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._count = 0

    def _add(self, sources: Any, factors: Any) -> int:
        if (key := np.stack([sources, factors], -1).astype(np.int16).tobytes()) not in self._starts:
            self._starts[key], self._count = self._count, self._count + len(key) // 4
        return self._starts[key]

    def edges(self, mode: str, n: int, start: int, stop: int) -> list[int]:
        """Return the structure `Edges` for samples start to stop."""
        if (kind := kind_of(mode, n, start, stop)) <= ZEROS:
            return [n, 0]
        if max(-start, stop - n) > _LONGEST_TABLE:
            raise Declined
        width, (before, (index, weight)) = MAX_TERMS if kind == SUMS else 1, edge_table(mode, n, start, stop)
        return [n, self._add(np.where(2 * index < n, index, index - n)[:, :width], weight[:, :width]) + before * width]

    def folds(self, p: Pass, n: int) -> list[int]:
        """Return the structure `Folds` for synthesis from `n` samples."""
        start, stop = p.reach(n)
        if p.fold == "zero":
            return [p.size, 0, p.size, 0]
        if max(-start, stop - p.size) > _LONGEST_TABLE:
            raise Declined
        added = {
            first + i: [(j + min(start, 0), w) for j, w in zip(*row, strict=True) if w]
            for first, table in transposed_terms(p.fold, p.size, start, stop)
            for i, row in enumerate(zip(*table, strict=True))
        }
        low = max((i + 1 for i in added if 2 * i < p.size), default=0)
        high = min((i for i in added if 2 * i >= p.size), default=p.size)
        rows = [added.get(i, []) for i in (*range(low), *range(high, p.size))]
        starts = np.cumsum([len(rows) + 1, *map(len, rows)])
        return [p.size, low, high, self._add(*np.array([*((at, 0) for at in starts), *chain(*rows)]).T)]

    @property
    def constants(self) -> dict[str, int]:
        """The count is rounded up, so that few lengths need kernels of their own."""
        count = max(1 << (self._count - 1).bit_length(), _FEWEST_TERMS) if self._count else 1
        return {"kTerms": count if count <= 512 else self._count, "kTermsInRow": MAX_TERMS}

    @property
    def terms(self) -> Array:
        return np.frombuffer(b"".join(self._starts).ljust(4 * self.constants["kTerms"], b"\0"), np.int16)
