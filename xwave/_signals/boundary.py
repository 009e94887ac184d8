"""Boundary modes as data: each sample outside a signal is a short weighted sum of samples inside it.

`terms` is the only definition of the modes. Padding, kernels, adjoints and chunk edges all read it.
"""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar

import numpy as np

from .._backends import Array
from .._kept import kept

MAX_TERMS = 3
_MOST_KEPT = 256  # samples outside the signal

Table = TypeVar("Table")


class Terms(NamedTuple):
    """Sample i is ``Σ_t weight[i, t] · x[index[i, t]]``. A term of weight zero need not be read.

    Where a mode needs several terms, their weights add up to 1 and the first is the nearest end. Summing
    differences from that sample keeps a long extrapolation accurate, and a constant exact.
    """

    index: Array
    weight: Array


def _columns(mode: str, n: int, at: Array) -> list[tuple[Array, Array]]:
    """Return (index, weight) for each term of the samples `at`. The first weight is zero only if all are."""
    nearest = np.clip(at, 0, n - 1)
    match mode:
        case "zero":
            return []
        case "constant":
            return [(nearest, 1)]
        case "periodic":
            return [(at % n, 1)]
        case "periodization":  # an odd signal first repeats its last sample
            return [(np.minimum(at % (n + n % 2), n - 1), 1)]
        case "zero-periodization":  # it first gains a zero; this is for adjoints
            return [(np.minimum(at % (n + n % 2), n - 1), at % (n + n % 2) < n)]
        case "symmetric" | "antisymmetric":
            phase = at % (2 * n)
            sign = np.where((phase >= n) & (mode == "antisymmetric"), -1, 1)
            return [(np.minimum(phase, 2 * n - 1 - phase), sign)]
        case "smooth" | "reflect" | "antireflect" if n == 1:
            return [(nearest, 1)]
        case "smooth":
            distance = np.abs(at - nearest)
            return [(nearest, 1 + distance), (nearest - np.sign(at - nearest), -distance)]
    turns, phase = np.divmod(at, 2 * n - 2)
    mirrored = phase >= n
    source = np.where(mirrored, 2 * n - 2 - phase, phase)
    if mode == "reflect":
        return [(source, 1)]
    # Antireflection turns the signal about an end point; each full period adds 2(x[n−1] − x[0]).
    first, last = -2 * turns, 2 * (turns + mirrored)
    near, far = np.where(at < 0, first, last), np.where(at < 0, last, first)
    return [(nearest, near), (source, np.where(mirrored, -1, 1)), (n - 1 - nearest, far)]


def sources(mode: str, n: int, at: Array) -> Array:
    """Return the inside sample that each of the samples `at` is, in a mode that only copies them."""
    ((index, _),) = _columns(mode, n, at)
    return index


def _all_terms(mode: str, n: int, at: Array) -> Terms:
    table = Terms(np.zeros((at.size, MAX_TERMS), np.int64), np.zeros((at.size, MAX_TERMS)))
    for t, column in enumerate(_columns(mode, n, at) if at.size else []):
        table.index[:, t], table.weight[:, t] = column
    return table


def _kept_if_short(function: Callable[[str, int, int, int], Table]) -> Callable[[str, int, int, int], Table]:
    """Long tables, as `pad` makes, are seldom wanted twice."""
    cached = kept(function)

    @wraps(function)
    def call(mode: str, n: int, start: int, stop: int) -> Table:
        outside = stop - start - len(sections(n, start, stop)[1])
        return (cached if outside <= _MOST_KEPT else function)(mode, n, start, stop)

    return call


@_kept_if_short
def terms(mode: str, n: int, start: int, stop: int) -> Terms:
    """Describe samples start to stop, all outside a signal of length `n`. Do not write to the result."""
    return _compact(_all_terms(mode, n, np.arange(start, stop)))


def _compact(table: Terms) -> Terms:
    """Drop unused columns, and point other unused terms at a sample that is read anyway, to contain NaN."""
    used = table.weight != 0
    keep = used.any(axis=0)
    return Terms(np.where(used, table.index, table.index[:, :1])[:, keep], table.weight[:, keep])


def sections(n: int, start: int, stop: int) -> tuple[range, range, range]:
    """Split samples start to stop into those before, inside and after a signal of length `n`."""
    return range(start, min(stop, 0)), range(max(start, 0), min(stop, n)), range(max(start, n), stop)


def consecutive_runs(indices: Array) -> list[Array]:
    """Split sorted, distinct indices wherever they skip one."""
    return np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if indices.size else []


def edge_table(mode: str, n: int, start: int, stop: int) -> tuple[int, Terms]:
    """Return the count of samples before 0, and their terms followed by those from n on, for kernels."""
    return max(-start, 0), _all_terms(mode, n, np.array([*range(start, 0), *range(n, stop)], np.int64))


@_kept_if_short
def transposed_terms(mode: str, n: int, start: int, stop: int) -> list[tuple[int, Terms]]:
    """Describe the adjoint of continuing a signal to samples start to stop.

    Each item is the first of a run of inside samples, and what to add to them from the outside samples:
    those before the signal, followed by those after it.
    """
    terms_of: dict[int, list[tuple[int, float]]] = {}
    table = edge_table(mode, n, start, stop)[1]
    for row, t in zip(*np.nonzero(table.weight), strict=True):
        terms_of.setdefault(int(table.index[row, t]), []).append((row, table.weight[row, t]))
    runs = []
    for run in consecutive_runs(np.array(sorted(terms_of))):
        width = max(len(terms_of[i]) for i in run)
        rows = np.array([terms_of[i] + [(0, 0.0)] * (width - len(terms_of[i])) for i in run])
        runs.append((int(run[0]), _compact(Terms(rows[..., 0].astype(np.int64), rows[..., 1]))))
    return runs
