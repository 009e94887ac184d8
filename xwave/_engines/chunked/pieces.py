"""What tasks do with pieces of chunks: cut them out, assemble them, or transform them where they lie."""

import importlib
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..._backends import Array, zeros
from ..._backends.arrays import NATIVE
from ..._kept import kept
from ..._operations.filtering import Filtering
from ..._operations.plans import Plan
from .. import dispatch
from ..shared.mosaic import Mosaic

Box: TypeAlias = tuple[tuple[int, int], ...]


@kept
def index_of(box: Box) -> tuple[slice, ...]:
    return tuple(itertools.starmap(slice, box))


def _core_for(x: Array, module: str) -> Any:
    """Return a module of the engine "cpu", if that is to work on `x`."""
    in_core = isinstance(x, np.ndarray) and x.dtype in NATIVE and "cpu" in dispatch.engines_for("numpy")
    return importlib.import_module(f"..cpu.{module}", __package__) if in_core else None


def _copy_all(pairs: Sequence[tuple[Array, Array]]) -> None:
    """Write each source to its target, which has its shape."""
    if pairs and (core := _core_for(pairs[0][0], "_core")) and all(y.dtype == x.dtype for y, x in pairs):
        return core.copy_all(pairs)
    for target, source in pairs:
        target[...] = source


def _blank(like: Array, shape: tuple[int, ...]) -> Array:
    if isinstance(like, np.ndarray):
        memory = math.prod(shape) > 2**15 and _core_for(like, "memory")
        return (memory or np).empty(shape, like.dtype)
    return zeros(shape, like)


def cut_out(boxes: Sequence[tuple[int, Box]], copy: bool, *blocks: Array) -> dict[tuple[int, Box], Array]:
    """Return boxes of blocks. Unless they are a `copy`, they keep the whole chunk alive."""
    views = [blocks[i][index_of(box)] for i, box in boxes]
    if not copy:
        return dict(zip(boxes, views, strict=True))
    copies = [_blank(view, view.shape) for view in views]
    _copy_all(list(zip(copies, views, strict=True)))
    return dict(zip(boxes, copies, strict=True))


def on_mosaics(function: Callable[..., Any], recipes: Sequence[Any], *sources: Any) -> Any:
    """Call `function` with a mosaic for each recipe, whose pieces are boxes of chunks or were cut out as halos."""
    return function(
        *(
            Mosaic(
                shape,
                [
                    (sources[i][index_of(box)] if at is None else sources[i][at, box], corner)
                    for i, at, box, corner in pieces
                ],
            )
            for shape, pieces in recipes
        )
    )


def assembled(mosaics: Sequence[Mosaic]) -> list[Array]:
    arrays, copies = [], list[tuple[Array, Array]]()
    for mosaic in mosaics:
        if (first := mosaic.pieces[0][0]).shape == mosaic.shape:
            arrays.append(first)
            continue
        arrays.append(_blank(first, mosaic.shape) if mosaic.is_full else zeros(mosaic.shape, first))
        for part, corner in mosaic.pieces:
            copies.append((arrays[-1][tuple([slice(a, a + n) for a, n in zip(corner, part.shape, strict=True)])], part))
    _copy_all(copies)
    return arrays


def on_assembled(function: Callable[..., Any], *mosaics: Mosaic) -> Any:
    return function(*assembled(mosaics))


def transformed(mosaics: Sequence[Mosaic], plan: Plan, inverse: bool) -> Sequence[Array]:
    programs = _core_for(mosaics[0].pieces[0][0], "programs")
    return (programs and programs.run_on_mosaics(mosaics, plan, inverse)) or Filtering(plan, inverse)(
        *assembled(mosaics)
    )
