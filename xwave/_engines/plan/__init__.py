"""The plain description of work that an engine receives."""

from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

Result = TypeVar("Result")
# A tuple of floats when the taps are known on the host; else a 1-D array of the data's library.
Taps: TypeAlias = Any


class Pass(NamedTuple):
    """Two filters of one even length F, run along one axis.

    With X the input continued past its ends by `mode`, analysis gives one band for each filter f::

        band[k] = Σ_j f[j] · X[step·k + offset − dilation·j]            for k < size

    Synthesis puts step − 1 zeros after each sample of a continued band, giving U, and adds both bands::

        y[i] = Σ_f Σ_j f[j] · U_f[i + offset − dilation·j]              for i < size

    A decimated pass has step 2 and dilation 1. An undecimated one has step 1 and is always periodic.

    Synthesis also reaches samples outside y. A `fold` other than "zero" adds each to the samples from which that
    mode would have made it, which gives the adjoint of analysis.
    """

    axis: int
    lo: Taps
    hi: Taps
    mode: str
    offset: int
    size: int
    step: int = 2
    dilation: int = 1
    fold: str = "zero"

    @property
    def length(self) -> int:
        return len(self.lo) if isinstance(self.lo, tuple) else int(self.lo.shape[0])

    def window(self, inverse: bool) -> tuple[int, int]:
        """Return the range of input samples that the pass reads; it may reach past both ends."""
        if self.step == 1:  # it wraps around by itself
            return 0, self.size
        if inverse:
            return self.offset // 2 - self.length // 2 + 1, (self.offset + self.size + 1) // 2
        return self.offset - self.length + 1, self.offset + 2 * self.size - 1

    def reach(self, n: int) -> tuple[int, int]:
        """Return the range of samples that decimated synthesis makes from bands of `n`; it may pass both ends."""
        return -self.offset, 2 * n + self.length - 2 - self.offset

    def part(self, start: int, stop: int, inverse: bool) -> tuple[tuple[int, int], "Pass"]:
        """Return the window that outputs start to stop read, and the pass that makes them from it alone."""
        offset = self.offset + start * (1 if inverse else 2)
        window = self._replace(offset=offset, size=stop - start).window(inverse)
        offset -= window[0] * (2 if inverse else 1)
        return window, self._replace(mode="zero", offset=offset, size=stop - start, fold="zero")


# One pass for each transformed axis. A level has 2**len(level) bands, ordered like the keys "aa", "ad",
# "da", "dd": the first pass decides the first letter.
Level: TypeAlias = tuple[Pass, ...]
# Levels in the order they run: finest first for analysis, coarsest first for synthesis.
# The axes, taps and step are the same in all of them.
Plan: TypeAlias = tuple[Level, ...]


def has_host_taps(plan: Plan) -> bool:
    """Tell whether all taps are plain numbers, which also makes the plan hashable."""
    return all(isinstance(p.lo, tuple) for p in plan[0])


def cached_on_host(function: Callable[..., Result]) -> Callable[..., Result]:
    """Cache a function whose first argument is a plan, for the plans that can be hashed."""
    cached = lru_cache(maxsize=256)(function)
    return wraps(function)(lambda plan, *rest: (cached if plan and has_host_taps(plan) else function)(plan, *rest))


def output_shape(shape: Sequence[int], level: Sequence[Pass]) -> tuple[int, ...]:
    """Return the shape of what `level` makes from arrays of `shape`."""
    result = list(shape)
    for p in level:
        result[p.axis] = p.size
    return tuple(result)


def output_shapes(shape: tuple[int, ...], plan: Plan, inverse: bool) -> list[tuple[int, ...]]:
    """Return the shapes of what an engine returns, given the shape of its first input."""
    last = [output_shape(shape, plan[-1])]
    return last if inverse else last + [output_shape(shape, v) for v in plan for _ in range(2 ** len(v) - 1)]


def with_batch_axis(plan: Plan) -> Plan:
    """Return `plan` for arrays with one more axis in front."""
    return tuple(tuple(p._replace(axis=p.axis + 1) for p in level) for level in plan)


def numbers_after(shape: Sequence[int], axis: int, dtype: np.dtype[Any]) -> int:
    """Return how many real numbers make one sample along `axis`."""
    count = 2 if dtype.kind == "c" else 1
    for n in shape[axis + 1 :]:
        count *= n
    return count


def in_axis_order(level: Level) -> tuple[Level, list[int]]:
    """Sort the passes by axis. Band i of the sorted level is band ``order[i]`` of the given one."""
    ranks = sorted(range(len(level)), key=lambda i: level[i].axis)
    order = [0]
    for rank in ranks:
        order = [band + bit for band in order for bit in (0, 1 << (len(level) - 1 - rank))]
    return tuple([level[rank] for rank in ranks]), order
