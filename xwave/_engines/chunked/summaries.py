"""What the thresholds need to know of a band, in a small form on the host that can be added up over chunks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._backends import Array, namespace, sorted_rows, to_host


class Sketch(NamedTuple):
    """The sizes in each row of a matrix, in rising order, each of which stands for `weights` of the true ones.

    Thinning it to q points moves no rank by more than 1/2q of the count.
    """

    sizes: Array
    weights: Array

    def median(self) -> Array:
        """Return it for each row; 0 for an empty one."""
        ranks, rows = np.cumsum(self.weights, axis=1), np.arange(len(self.sizes))
        half = ranks[:, -1:] / 2
        low, high = (ranks < half).sum(axis=1), np.minimum((ranks <= half).sum(axis=1), ranks.shape[1] - 1)
        return np.where(half[:, 0] > 0, self.sizes[rows, low] / 2 + self.sizes[rows, high] / 2, 0)


def _points(items: int) -> int:
    return min(max(2**20 // items, 2**10), 2**15)


def sketch(sizes: Array, without_zeros: bool) -> Sketch:
    xp, items, count = namespace(sizes), math.prod(sizes.shape[:-1]), sizes.shape[-1]
    sizes = sorted_rows(xp.reshape(sizes, (items, count)))
    zeros = to_host(xp.sum(sizes == 0, axis=1, keepdims=True)) if without_zeros else np.zeros((items, 1), int)
    if count <= (q := _points(items)):
        return Sketch(to_host(sizes), (np.arange(count) >= zeros).astype(float))
    ranks = np.minimum(zeros + ((np.arange(q) + 0.5) * (count - zeros) / q).astype(int), count - 1)
    return Sketch(
        to_host(xp.take_along_axis(sizes, xp.asarray(ranks), axis=1)), np.repeat((count - zeros) / q, q, axis=1)
    )


def _joined(sketches: Sequence[Sketch]) -> Sketch:
    sizes, weights = (np.concatenate(parts, axis=1) for parts in zip(*sketches, strict=True))
    order = np.argsort(sizes, axis=1, kind="stable")
    sizes, weights = (np.take_along_axis(x, order, axis=1) for x in (sizes, weights))
    if sizes.shape[1] <= (q := _points(len(sizes))):
        return Sketch(sizes, weights)
    ranks = np.cumsum(weights, axis=1)
    places = np.array([np.searchsorted(row, (np.arange(q) + 0.5) * row[-1] / q) for row in ranks])
    return Sketch(np.take_along_axis(sizes, places, axis=1), np.repeat(ranks[:, -1:] / q, q, axis=1))


class Summary(NamedTuple):
    """Of one band, with a row for each item."""

    samples: int
    norm: Array  # the root of the sum of squares
    sizes: Sketch | None  # for SureShrink
    uneven: Sketch | None  # for the noise: the sizes where the signal is not flat
    surrounded: Array  # how many of those do not lie in thin lines
    short: "Summary | None" = None  # of the details of a short filter, for noise in patches


def combined(summaries: Sequence[Summary | None]) -> Summary | None:
    """None stands for an empty part of a band."""
    if not (given := [summary for summary in summaries if summary is not None]):
        return None
    counts, norms, sizes, uneven, surrounded, short = zip(*given, strict=True)
    return Summary(
        sum(counts),
        np.hypot.reduce(norms),
        sizes[0] and _joined(sizes),
        uneven[0] and _joined(uneven),
        sum(surrounded),
        combined(short),
    )
