"""Take long rows through their finest levels in tiles that stay in cache."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..._backends import Array
from ..._operations import Job, real_type
from ..._operations.plans import Plan, numbers_after, output_shape, output_shapes, with_batch_axis
from ..shared.tiling import Span, Tiling, fill_ends, tiling
from .memory import empty
from .programs import compiled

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


def prepare(
    run: Callable[..., Sequence[Array]], shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool
) -> Job | None:
    """Return None if rows are short or wide. `run` does the coarse levels."""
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
