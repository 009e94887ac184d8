"""Choose how a plan goes through the core: whole, in tiles, or one axis at a time."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..._backends import Array
from ..._kept import kept
from ..._operations import Job, Spec, real_type
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Plan, numbers_after, output_shape, output_shapes, with_batch_axis
from ..shared.levels import axis_by_axis, delivered
from ..shared.tiling import Span, Tiling, fill_ends, tiling
from .memory import empty
from .programs import compiled

if TYPE_CHECKING:  # a script on NumPy starts faster without it
    from ..._operations.derivatives import Gradient

_TILE_BYTES = 2**17
_TILED_LEVELS = 5  # a tile's halo doubles with each level


def _as_tiles(arrays: Sequence[Array], axis: int, spans: Sequence[Span], count: int) -> list[Array]:
    """View each array with its tiles as a further axis of the batch. Tiles that overlap get equal values there."""
    return [
        as_strided(
            x[(slice(None),) * axis + (slice(span.first, None),)],
            (*x.shape[:axis], count, span.length, *x.shape[axis + 1 :]),
            (*x.strides[:axis], span.stride * x.strides[axis], *x.strides[axis:]),
        )
        for x, span in zip(arrays, spans, strict=True)
    ]


def _whole(inputs: Sequence[Array], plan: Plan, inverse: bool, out: Sequence[Array] | None = None) -> Sequence[Array]:
    return compiled(inputs[0].shape, inputs[0].dtype, plan, inverse)(inputs, out)


def _in_tiles(tiles: Tiling, inverse: bool, inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
    axis = tiles.tile_plan[0][0].axis
    fill_ends(_whole, inputs, outputs, tiles, inverse)
    sources = _as_tiles(inputs, axis, tiles.inputs, tiles.tiles)
    _whole(sources, with_batch_axis(tiles.tile_plan), inverse, _as_tiles(outputs, axis, tiles.outputs, tiles.tiles))


def _long_rows(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job | None:
    """Return a job that takes cache-sized tiles through the finest levels, or None if rows are short or wide."""
    fine, coarse = (
        (plan[-_TILED_LEVELS:], plan[:-_TILED_LEVELS]) if inverse else (plan[:_TILED_LEVELS], plan[_TILED_LEVELS:])
    )
    p, results = plan[0][0], output_shapes(shape, plan, inverse)
    tile = _TILE_BYTES // (numbers_after(shape, p.axis, dtype) * real_type(dtype).itemsize)
    n = (results[0] if inverse else shape)[p.axis]
    if n < 4 * tile or tile < p.length << len(fine) or not (tiles := tiling(n, fine, tile, inverse)):
        return None

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        out = out or [empty(result, dtype) for result in results]
        if not coarse:
            _in_tiles(tiles, inverse, inputs, out)
        elif inverse:
            _in_tiles(tiles, True, [*run(inputs[: -len(fine)], coarse, True), *inputs[-len(fine) :]], out)
        else:
            approximation = empty(output_shape(shape, fine[-1]), dtype)
            _in_tiles(tiles, False, inputs, [approximation, *out[1 : 1 + len(fine)]])
            run([approximation], coarse, False, [out[0], *out[1 + len(fine) :]])
        return out

    return job


def _pass_by_pass(plan: Plan, inverse: bool, inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
    results = axis_by_axis(
        lambda x, p: run([x], ((p,),), False), lambda lo, hi, p: run([lo, hi], ((p,),), True)[0], inputs, plan, inverse
    )
    return delivered(results, out)


@kept
def prepare(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job:
    """Return the job for a first input of this shape and dtype."""
    axes = [p.axis for p in plan[0]]
    # The core goes by rising axis. Haar keeps the order that it was given, so as to round like PyWavelets.
    if axes != sorted(axes) and all(p.length == 2 for p in plan[0]) and dtype.itemsize > 2:
        return partial(_pass_by_pass, plan, inverse)
    tiled = len(axes) == 1 and len(plan) > 1 and plan[0][0].step == 2 and _long_rows(shape, dtype, plan, inverse)
    return tiled or compiled(shape, dtype, plan, inverse)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool, out: Sequence[Array] | None = None) -> Sequence[Array]:
    return prepare(inputs[0].shape, inputs[0].dtype, plan, inverse)(inputs, out)


def prepare_filtering(op: Filtering, x: Spec, *_: Spec) -> Job:
    return prepare(x.shape, x.dtype, op.plan, op.inverse)


def prepare_learned_pass(op: LearnedPass, *_: Spec) -> Job:
    return lambda inputs, out: run(inputs[1:], op.with_host_taps(inputs[0]), op.inverse, out)


def prepare_learned_pass_gradient(op: "Gradient", _: Spec, *data: Spec) -> Job | None:
    from ..._operations.learning import Learned  # a script on NumPy starts faster without these
    from .correlation import prepare_taps_gradient

    if data[0].dtype.kind != "f":
        return None
    gradient = prepare_taps_gradient(Learned(Filtering(op.of.plan, op.of.inverse), op.of.flipped), data)
    return lambda inputs, out: delivered(gradient(inputs[:1], inputs[1:]), out)
