"""Build tasks that read any windows of Dask arrays, however those are chunked.

A task depends on the chunks that it mostly reads. All else that is read from a chunk is cut out by one small task, so
only halos travel, and the chunk can be dropped before its neighbours run.
"""

import bisect
import functools
import importlib
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._backends import Array, on_its_device, zeros
from ..._backends.arrays import NATIVE
from .. import dispatch
from ..workers import set_workers

# Runs of samples along one axis, as (start, stop). One that starts below 0 is zeros.
Runs: TypeAlias = tuple[tuple[int, int], ...]
Box: TypeAlias = tuple[tuple[int, int], ...]


def _in_task(function: Callable[..., Any], engine: str, *arguments: Any) -> Any:
    with set_workers(1), dispatch.engine(engine):  # Dask already runs a task on each core
        return on_its_device(function)(*arguments)


def as_task(function: Callable[..., Any]) -> Callable[..., Any]:
    return partial(_in_task, function, dispatch.forced_engine())


def ends_of(chunks: Iterable[int]) -> list[int]:
    return [0, *itertools.accumulate(chunks)]


@functools.lru_cache(maxsize=4096)
def index_of(box: Box) -> tuple[slice, ...]:
    return tuple(itertools.starmap(slice, box))


def _blank(like: Array, shape: tuple[int, ...]) -> Array:
    if isinstance(like, np.ndarray):
        large = math.prod(shape) > 2**15 and like.dtype in NATIVE
        return dispatch.empty_like(like, shape) if large else np.empty(shape, like.dtype)
    return zeros(shape, like)


def _cut(boxes: Sequence[tuple[int, Box]], *blocks: Array) -> dict[tuple[int, Box], Array]:
    """Copy boxes out of blocks. A view would keep the whole chunk alive."""
    views = [blocks[i][index_of(box)] for i, box in boxes]
    copies = [_blank(view, view.shape) for view in views]
    dispatch.copy_all(list(zip(copies, views, strict=True)))
    return dict(zip(boxes, copies, strict=True))


def _on_windows(function: Callable[..., Any], recipes: Sequence[Any], *sources: Any) -> Any:
    """Assemble each window from pieces, which go from a box of a chunk or of a halo to a box of the window."""
    windows, copies = [], list[tuple[Array, Array]]()
    for shape, pieces in recipes:
        parts = [sources[i][index_of(box)] if at is None else sources[i][at, box] for i, at, box, _ in pieces]
        if parts[0].shape == shape:
            windows.append(parts[0])
            continue
        covered = sum(part.size for part in parts) == math.prod(shape)
        windows.append(_blank(parts[0], shape) if covered else zeros(shape, parts[0]))
        copies += [(windows[-1][index_of(piece[-1])], part) for piece, part in zip(pieces, parts, strict=True)]
    dispatch.copy_all(copies)
    del copies
    return function(*windows)


def _pieces(ends: Sequence[int], runs: Runs) -> list[tuple[int, tuple[int, int], tuple[int, int]]]:
    """List (chunk, range in it, range in the window) along one axis. There is at least one, which may be empty."""
    pieces, at = [], 0
    for start, stop in runs:
        for chunk in range(bisect.bisect_right(ends, start) - 1, bisect.bisect_left(ends, stop)) if start >= 0 else ():
            if (low := max(start, ends[chunk])) < (high := min(stop, ends[chunk + 1])):
                pieces.append((chunk, (low - ends[chunk], high - ends[chunk]), (at + low - start, at + high - start)))
        at += stop - start
    return pieces or [(0, (0, 0), (0, 0))]


class Graph:
    """Tasks that read the Dask arrays `inputs`. With those, `ingredients` must determine all that the tasks do.

    Only the first `cut` inputs have their halos cut out; by default all.
    """

    def __init__(self, label: str, inputs: Sequence[Array], *ingredients: Any, cut: float = math.inf) -> None:
        token = importlib.import_module("dask.base").tokenize(
            [x.name for x in inputs], ingredients, dispatch.forced_engine()
        )
        self.name, self.tasks, self._inputs = f"{label}-{token}", dict[Any, Any](), inputs
        self._halos: dict[Any, dict[tuple[int, Box], None]] = {}
        self._shared: Any = None
        self._cut = cut
        # Inputs with the same chunks, such as the bands of a level, share the tasks that cut their halos.
        alike: dict[Any, list[int]] = {}
        for i, x in enumerate(inputs):
            alike.setdefault((x.chunks, i < cut, i > 0), []).append(i)
        self._families = {i: family for family in alike.values() for i in family}
        self._ends = {i: list(map(ends_of, inputs[i].chunks)) for i, *_ in alike.values()}

    def _located(self, i: int, window: Sequence[Runs]) -> list[tuple[tuple[int, ...], Box, Box, bool]]:
        """List the pieces of a window of input i: the chunk, the box in it and in the window, and if it is small."""
        found = []
        for piece in itertools.product(*map(_pieces, self._ends[i], window)):
            chunk, box, target = zip(*piece, strict=True)
            whole = math.prod(map(operator.getitem, self._inputs[i].chunks, chunk))
            found.append((chunk, box, target, i < self._cut and 2 * math.prod([b - a for a, b in box]) < whole))
        return found

    def add(self, block: tuple[int, ...], function: Callable[..., Any], windows: Sequence[Sequence[Runs]]) -> Any:
        """Add a task that calls `function` on a window of each input, and return its key."""
        sources, recipes, located = dict[Any, int](), [], functools.cache(self._located)
        for i, (x, window) in enumerate(zip(self._inputs, windows, strict=True)):
            pieces, first, at = [], self._families[i][0], self._families[i].index(i)
            for chunk, box, target, small in located(first, tuple(window)):
                key = (f"halo-{self.name}", first, *chunk) if small else (x.name, *chunk)
                if small:
                    self._halos.setdefault(key, {})[at, box] = None
                pieces.append((sources.setdefault(key, len(sources)), at if small else None, box, target))
            recipes.append((tuple([sum(b - a for a, b in runs) for runs in window]), pieces))
        self.tasks[(self.name, *block)] = (as_task(partial(_on_windows, function, recipes)), *sources)
        return self.name, *block

    def array(self, number: Any, tasks: dict[tuple[int, ...], Any], chunks: Sequence[Any], meta: Any = None) -> Array:
        """Return the Dask array whose blocks are these further tasks. Add all others first."""
        name, base = f"{self.name}-{number}", self._base()
        layer = {(name, *block): task for block, task in tasks.items()}
        whole = type(base)({**base.layers, name: layer}, {**base.dependencies, name: {self.name}})
        return self._collection(whole, name, chunks, meta)

    def _base(self) -> Any:
        if self._shared is None:
            for key, boxes in self._halos.items():
                chunks = [(self._inputs[i].name, *key[2:]) for i in self._families[key[1]]]
                self.tasks[key] = (as_task(partial(_cut, list(boxes))), *chunks)
            graphs = importlib.import_module("dask.highlevelgraph").HighLevelGraph
            self._shared = graphs.from_collections(self.name, self.tasks, self._inputs)
        return self._shared

    def _collection(self, graph: Any, name: str, chunks: Sequence[Any], meta: Any) -> Array:
        meta = self._inputs[0]._meta if meta is None else meta
        return importlib.import_module("dask.array").Array(graph, name, tuple(map(tuple, chunks)), meta=meta)

    def whole(self, cuts: Sequence[Sequence[int]]) -> Array:
        """Return the array of the tasks' results. Block k lies from cuts[k] to cuts[k + 1]."""
        return self._collection(self._base(), self.name, [np.diff(ends).tolist() for ends in cuts], None)

    def item(self, number: int, cuts: Sequence[Sequence[int]]) -> Array:
        """Return the array of item `number` of each task's result. Block k lies from cuts[k] to cuts[k + 1]."""
        kept = [[k for k, (a, b) in enumerate(itertools.pairwise(ends)) if a < b] or [0] for ends in cuts]
        places = itertools.product(*(range(len(ks)) for ks in kept))
        tasks = {
            at: (operator.getitem, (self.name, *block), number)
            for at, block in zip(places, itertools.product(*kept), strict=True)
        }
        return self.array(
            number, tasks, [[ends[k + 1] - ends[k] for k in ks] for ends, ks in zip(cuts, kept, strict=True)]
        )
