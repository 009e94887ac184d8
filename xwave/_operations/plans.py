"""Plans: the plain description of filtering through levels and axes. The adjoint of a plan is a plan."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._backends import Array, is_complex, namespace
from .._kept import kept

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
    return all(isinstance(p.lo, tuple) for level in plan[:1] for p in level)


def cached_on_host(function: Callable[..., Result]) -> Callable[..., Result]:
    """Cache a function whose first argument is a plan, for the plans that can be hashed."""
    cached = kept(function)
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
    return on_axes(plan, lambda axis: axis + 1)


def on_axes(plan: Plan, place: Callable[[int], int]) -> Plan:
    """Return `plan` for arrays in which each axis has moved to ``place(axis)``."""
    return tuple(tuple(p._replace(axis=place(p.axis)) for p in level) for level in plan)


def are_complex(taps: Taps) -> bool:
    return isinstance(taps[0], complex) if isinstance(taps, tuple) else is_complex(taps)


def _reversed(taps: Taps) -> Taps:
    if isinstance(taps, tuple):
        return tuple(tap.conjugate() for tap in reversed(taps))
    return namespace(taps).flip(namespace(taps).conj(taps) if is_complex(taps) else taps)


def transposed_pass(p: Pass, inverse: bool, n: int) -> Pass:
    """Return the adjoint of `p` on inputs of `n` samples. It is an analysis if `p` is `inverse`, and else synthesis."""
    q = p._replace(lo=_reversed(p.lo), hi=_reversed(p.hi), offset=(p.length - 1) * p.dilation - p.offset, size=n)
    if p.step == 1:
        return q._replace(offset=q.offset % n)
    if not inverse:
        return q._replace(mode="zero", fold=p.mode)
    if p.mode == "zero":
        return q._replace(mode=p.fold, fold="zero")
    # In periodic synthesis, the sample that an odd length dropped comes back as zero.
    return q._replace(mode="zero-periodization") if p.size < 2 * n else q


@cached_on_host
def transposed(plan: Plan, inverse: bool, lengths: tuple[int, ...]) -> Plan:
    """Return the adjoint of `plan`, whose first input has these `lengths` along its axes. See `other_order`."""
    inputs = [lengths, *([p.size for p in level] for level in plan[:-1])]
    levels = (tuple(map(transposed_pass, level, [inverse] * len(level), inputs[j])) for j, level in enumerate(plan))
    return tuple(levels)[::-1]


def lengths_along(plan: Plan, shape: Sequence[int]) -> tuple[int, ...]:
    return tuple([int(shape[p.axis]) for p in plan[0]]) if plan else ()


def other_order(bands: Sequence[Array], plan: Plan) -> list[Array]:
    """Reverse the levels in a list of bands: analysis lists them from the finest, synthesis from the coarsest."""
    count = 2 ** len(plan[0]) - 1 if plan else 1
    return [bands[0], *(band for i in range(len(bands) - count, 0, -count) for band in bands[i : i + count])]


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
