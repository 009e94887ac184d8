"""Where to cut the results into chunks, and how many levels one task should take."""

import itertools
import math
from collections.abc import Sequence

from ..._operations.plans import Plan
from .windows import halo, joins

_MOST_EXTRA_WORK = 1.2
_SAMPLES_PER_TASK = 2**18  # scheduling a task costs about as much as storing these and reading them again
_JOINED_SAMPLES, _MOST_JOINED = 2**23, 4


def _regular(step: int, count: int, size: int) -> list[int]:
    return [min(k * step, size) for k in range(count)] + [size]


def _step(ends: Sequence[int]) -> int:
    """Return the length of the chunks if all but a shorter last have one, and else 0."""
    return ends[1] if list(ends) == _regular(ends[1], len(ends) - 1, ends[-1]) and ends[-1] - ends[-2] <= ends[1] else 0


def band_cuts(ends: Sequence[int], sizes: Sequence[int]) -> list[list[int]]:
    """Return for each decimated level where its chunks end, given those of the signal.

    A store wants chunks of one length, but bands are a little longer than half. Chunks that are each a sample longer
    drift away from their inputs, so on a long axis a thin one is added instead.
    """
    count, step, scale = len(ends) - 1, _step(ends), 2 ** len(sizes)
    exact = step and step % scale == 0
    needed = max(-(-size // (step >> j)) for j, size in enumerate(sizes, 1)) if exact else 0
    if exact and (needed <= count or 8 * count * scale > step):
        return [_regular(step >> j, max(needed, count), size) for j, size in enumerate(sizes, 1)]
    if step and (8 * count * scale <= step or scale == 2):
        return [_regular(max(-(-step >> j), -(-size // count)), count, size) for j, size in enumerate(sizes, 1)]
    return [[*(min(end >> j, size) for end in ends[:-1]), size] for j, size in enumerate(sizes, 1)]


def signal_cuts(ends: Sequence[int], size: int, taps: int) -> list[int]:
    """Undo `band_cuts` for the finest level, as far as the chunks show how."""
    count = max(sum(2 * end < size for end in ends[:-1]), 1)
    if (step := _step(ends)) and 0 <= 2 * step - (even := -(-size // count)) <= 2 + taps // count:
        return _regular(even, count, size)
    return [*(2 * end for end in ends[:count]), size]


def paired_cuts(ends: Sequence[int], unit: int, pairs: int) -> list[int]:
    """Return where lifting cuts so many `pairs` of samples, given chunks that have `unit` samples of each pair."""
    if len(ends) > 2 and (step := _step(ends)):
        return [*range(0, pairs, -(-step // unit)), pairs]
    return sorted({*(end // unit for end in ends[:-1]), pairs})


def merged(ends: Sequence[int], longest: int) -> list[int]:
    """Join neighbouring chunks that have shrunk, up to about `longest` samples, and drop empty ones."""
    if (step := _step(ends)) and (together := (longest + longest // 8) // step) > 1:
        few = max(-(-ends[-1] // (longest + longest // 8)), 1)
        step = -(-ends[-1] // few) if few <= 3 else together * step
        return _regular(step, -(-ends[-1] // step), ends[-1])
    if step:
        return list(ends)
    kept = [0]
    for before, end in itertools.pairwise(ends):
        if end - kept[-1] > longest + longest // 8 and before > kept[-1]:
            kept.append(before)
    return [*kept, ends[-1]]


def keeps_regular(ends: Sequence[int], depth: int) -> bool:
    """Tell whether `band_cuts` gives regular chunks for this many levels, if those of the signal are."""
    step = _step(ends)
    return len(ends) == 2 or depth == 1 or step % 2**depth == 0 or 8 * (len(ends) - 1) * 2**depth <= step


def joinable(levels: Plan, lengths: Sequence[Sequence[int]], chunked: Sequence[bool], inverse: bool) -> int:
    """Return the most of `levels`, from the finest, that one task can take. `lengths` are those of their inputs."""
    for depth, (level, ns) in enumerate(zip(levels[:-1], lengths, strict=False), 1):
        pairs = zip(level, levels[depth], ns, lengths[depth], chunked, strict=True)
        if not all(joins(q, m, inverse) and joins(p, n, inverse) for p, q, n, m, cut in pairs if cut):
            return depth
    return len(levels)


def worthwhile(levels: Plan, longest: Sequence[float]) -> int:
    """Return the most of `levels`, from the finest, whose halo adds little to chunks of these lengths; at least 1."""

    def work(depth: int) -> float:
        return math.prod(
            1 + halo(passes) / n for passes, n in zip(zip(*levels[:depth], strict=True), longest, strict=True)
        )

    return max((depth for depth in range(2, len(levels) + 1) if work(depth) <= _MOST_EXTRA_WORK), default=1)


def before_merging(levels: Plan, samples: int, chunked: int) -> int:
    """Return after how many of `levels` it pays to merge chunks of so many `samples`, along `chunked` axes.

    Every band of every chunk is a task, so coarse levels are cheaper on merged chunks, at the price of a halo task.
    """
    bands = 2 ** len(levels[0])
    saved = bands - 1 - (bands + 2) / 2**chunked if levels[0][0].step == 2 else 0
    return next((j for j in range(1, len(levels)) if samples / bands**j < saved * _SAMPLES_PER_TASK), len(levels))


def first_merging(longest: Sequence[float], samples: int) -> list[float]:
    """Return the lengths of the chunks for a decimated transform, given those of its input, of so many `samples`.

    Cut along three axes, a small chunk makes eight bands that take longer to schedule than to compute. So a few are
    joined along the last of them.
    """
    chunked = [i for i, n in enumerate(longest) if math.isfinite(n)]
    together = min(max(_JOINED_SAMPLES // max(samples, 1), 1), _MOST_JOINED) if len(chunked) > 2 else 1
    return [n * together if i in chunked[-1:] else n for i, n in enumerate(longest)]
