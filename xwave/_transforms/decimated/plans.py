"""The geometry of the decimated transform: which passes make which shapes."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeAlias, TypeVar

from ..._kept import kept
from ..._operations.plans import Level, Pass, Plan, output_shape
from ..arguments import Axis, distinct_shapes, on_host

Dims: TypeAlias = tuple[int, ...]
Result = TypeVar("Result")


def cached_plan(function: Callable[..., Result]) -> Callable[..., Result]:
    """Cache a function of (shapes, work, *more), unless the taps are arrays or a length is symbolic."""
    cached = kept(function)

    @wraps(function)
    def call(shapes: Any, work: tuple[Axis, ...], *more: Any) -> Result:
        try:
            hash((shapes, more))
        except TypeError:
            return function(shapes, work, *more)
        return (cached if on_host(work) else function)(shapes, work, *more)

    return call


def band_length(n: int, taps: int, mode: str) -> int:
    return (n + 1) // 2 if mode == "periodization" else (n + taps - 1) // 2


def _analysis_pass(axis: Axis, n: int) -> Pass:
    if n < (least := 2 if axis.mode.endswith("reflect") else 1):
        raise ValueError(
            f"axis {axis.position} has length {n}, but mode {axis.mode!r} needs at least {least}"
            + ("; use 'symmetric', or fewer levels" if n else "")
        )
    offset = axis.taps // 2 if axis.mode == "periodization" else 1
    size = band_length(n, axis.taps, axis.mode)
    return Pass(axis.position, axis.bank.dec_lo, axis.bank.dec_hi, axis.mode, offset, size)


@cached_plan
def analysis_plan(shape: Dims, work: tuple[Axis, ...], levels: int) -> Plan:
    plan: list[Level] = []
    for _ in range(levels):
        plan.append(tuple(_analysis_pass(axis, int(shape[axis.position])) for axis in work))
        shape = output_shape(shape, plan[-1])
    return tuple(plan)


def level_shapes(shape: Dims, work: tuple[Axis, ...], levels: int) -> list[Dims]:
    """Return the shape of the bands at each level, coarsest first, and then `shape` itself."""
    return [*(output_shape(shape, level) for level in reversed(analysis_plan(shape, work, levels))), shape]


def _synthesis_pass(axis: Axis, size: int) -> Pass:
    mode, offset = ("periodic", axis.taps // 2 - 1) if axis.mode == "periodization" else ("zero", axis.taps - 2)
    return Pass(axis.position, axis.bank.rec_lo, axis.bank.rec_hi, mode, offset, size)


def _synthesis_of(shapes: Sequence[Dims], work: Sequence[Axis]) -> Plan:
    return tuple(tuple(_synthesis_pass(axis, int(s[axis.position])) for axis in work) for s in shapes[1:])


def _merged_shape(shape: Dims, work: Sequence[Axis]) -> Dims:
    """Return the longer of the two shapes that bands of `shape` can have come from."""
    result = list(shape)
    for axis in work:
        n = shape[axis.position]
        result[axis.position] = 2 * n if axis.mode == "periodization" else 2 * n - axis.taps + 2
        if result[axis.position] < 1:
            raise ValueError(
                f"bands of length {n} along axis {axis.position} are too short for filters of {axis.taps} taps "
                f"in mode {axis.mode!r}; use the wavelet and mode of the forward transform"
            )
    return tuple(result)


def _infer_shapes(current: Dims, given: Sequence[Dims | None], work: Sequence[Axis]) -> list[Dims]:
    """Follow the bands up from the approximation's shape. An odd length shows in the next details."""
    shapes, transformed = [], [axis.position for axis in work]
    for level, details in enumerate(given):
        if details is not None:
            pairs = enumerate(zip(current, details, strict=True))
            if any(a != d and not (i in transformed and a == d + 1) for i, (a, d) in pairs):
                raise ValueError(
                    f"the bands do not fit each other: at level {len(given) - level} the approximation has shape "
                    f"{current} and the details {details}; use the wavelet, mode and axes of the forward transform"
                )
            current = details
        shapes.append(current)
        current = _merged_shape(current, work)
    return [*shapes, current]


@cached_plan
def synthesis_plan(
    given: tuple[Dims | None, ...], work: tuple[Axis, ...], shape: Dims | None
) -> tuple[Plan, list[Dims]]:
    """Check the shapes of (approximation, *details), None where missing; return the plan and `level_shapes`."""
    count = 2 ** len(work) - 1
    approx, details = given[0], []
    if len({len(s) for s in given if s is not None}) > 1:
        raise ValueError(f"the bands do not fit each other: their shapes {given} differ in dimensions")
    for first in range(1, len(given), count):
        distinct = distinct_shapes(given[first : first + count])
        if len(distinct) > 1:
            raise ValueError(
                f"the bands do not fit each other: one level has the shapes {given[first : first + count]}"
            )
        details.append(distinct.pop() if distinct else None)
    known = [approx, *details]
    if shape is not None:
        fits = len(shape) == len(next(filter(None, known)))
        shapes = level_shapes(shape, work, len(details)) if fits else []
        if not fits or any(s not in (None, t) for s, t in zip(known, shapes[:1] + shapes[:-1], strict=True)):
            raise ValueError(
                f"shape={shape} cannot have given bands of shapes {known}; pass the whole shape of the original "
                "array, with the wavelet, mode and axes of the forward transform"
            )
    elif start := approx or details[0]:
        shapes = _infer_shapes(start, details, work)
    else:
        raise ValueError("all bands of the coarsest level are None; give at least one of them, or shape=")
    return _synthesis_of(shapes, work), shapes


@cached_plan
def inverse_plan(shape: Dims, work: tuple[Axis, ...], levels: int) -> Plan:
    """Return the synthesis that undoes `analysis_plan`."""
    return _synthesis_of(level_shapes(shape, work, levels), work)
