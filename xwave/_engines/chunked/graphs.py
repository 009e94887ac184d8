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

from ..._backends import Array, on_its_device
from ..._backends.arrays import unmasked
from ..._backends.workers import set_workers
from .. import dispatch
from .pieces import Box, cut_out, on_assembled, on_mosaics

# Runs of samples along one axis, as (start, stop). One that starts below 0 is zeros.
Runs: TypeAlias = tuple[tuple[int, int], ...]


def without_mask(chunk: Any) -> Any:
    """A chunk can have a mask although its array's meta has none."""
    return unmasked(chunk) if isinstance(chunk, np.ma.MaskedArray) else chunk


def _in_task(function: Callable[..., Any], engine: str, *arguments: Any) -> Any:
    with set_workers(1), dispatch.forcing(engine):  # Dask already runs a task on each core
        return on_its_device(function)(*map(without_mask, arguments))


def as_task(function: Callable[..., Any]) -> Callable[..., Any]:
    return partial(_in_task, function, dispatch.forced_engine())


def _task(key: Any, function: Callable[..., Any], inputs: Iterable[Any]) -> Any:
    """Dask would search a tuple for the keys in it, several times."""
    spec = importlib.import_module("dask.task_spec")
    return spec.Task(key, as_task(function), *map(spec.TaskRef, inputs))


def ends_of(chunks: Iterable[int]) -> list[int]:
    return [0, *itertools.accumulate(chunks)]


def _pieces(ends: Sequence[int], runs: Runs) -> list[tuple[int, tuple[int, int], int]]:
    """List (chunk, range in it, start in the window) along one axis. There is at least one, which may be empty."""
    pieces, at = [], 0
    for start, stop in runs:
        for chunk in range(bisect.bisect_right(ends, start) - 1, bisect.bisect_left(ends, stop)) if start >= 0 else ():
            if (low := max(start, ends[chunk])) < (high := min(stop, ends[chunk + 1])):
                pieces.append((chunk, (low - ends[chunk], high - ends[chunk]), at + low - start))
        at += stop - start
    return pieces or [(0, (0, 0), 0)]


def _is_in_graph(x: Array) -> bool:
    """Tell whether the chunks of `x` are data in its graph, which copying their halos could not free."""
    layer = x.dask.layers.get(x.name)
    return layer is not None and layer.is_materialized() and isinstance(layer.get((x.name, *[0] * x.ndim)), np.ndarray)


class Graph:
    """Tasks that read the Dask arrays `inputs`. With those, `ingredients` must determine all that the tasks do.

    Only the first `cut` inputs have their halos cut out; by default all.
    """

    def __init__(self, label: str, inputs: Sequence[Array], *ingredients: Any, cut: float = math.inf) -> None:
        self._in_graph = list(map(_is_in_graph, inputs))
        token = importlib.import_module("dask.base").tokenize(
            repr(([x.name for x in inputs], self._in_graph, dispatch.forced_engine())), ingredients
        )
        self.name, self.tasks, self._inputs = f"{label}-{token}", dict[Any, Any](), inputs
        self._halos: dict[Any, dict[tuple[int, Box], None]] = {}
        self._shared: Any = None
        self._cut = cut
        # Inputs with the same chunks, such as the bands of a level, share the tasks that cut their halos.
        alike: dict[Any, list[int]] = {}
        for i, x in enumerate(inputs):
            alike.setdefault((x.chunks, i < cut, i > 0, self._in_graph[i]), []).append(i)
        self._families = {i: family for family in alike.values() for i in family}
        self._ends = {i: list(map(ends_of, inputs[i].chunks)) for i, *_ in alike.values()}

    def _located(self, i: int, window: Sequence[Runs]) -> list[tuple[tuple[int, ...], Box, tuple[int, ...], bool]]:
        """List the pieces of a window of input i: the chunk, the box in it, its place in the window, if it is small."""
        found = []
        for piece in itertools.product(*map(_pieces, self._ends[i], window)):
            chunk, box, target = zip(*piece, strict=True)
            whole = math.prod(map(operator.getitem, self._inputs[i].chunks, chunk))
            found.append((chunk, box, target, i < self._cut and 2 * math.prod([b - a for a, b in box]) < whole))
        return found

    def add(self, block: tuple[int, ...], function: Callable[..., Any], windows: Sequence[Sequence[Runs]]) -> Any:
        """Add a task that calls `function` on a window of each input, and return its key."""
        return self.add_on_mosaics(block, partial(on_assembled, function), windows)

    def add_on_mosaics(
        self, block: tuple[int, ...], function: Callable[..., Any], windows: Sequence[Sequence[Runs]]
    ) -> Any:
        """Like `add`, for a function that takes each window as a `Mosaic`."""
        sources, recipes, located = dict[Any, int](), [], functools.cache(self._located)
        for i, (x, window) in enumerate(zip(self._inputs, windows, strict=True)):
            pieces, first, at = [], self._families[i][0], self._families[i].index(i)
            for chunk, box, target, small in located(first, tuple(window)):
                key = (f"halo-{self.name}", first, *chunk) if small else (x.name, *chunk)
                if small:
                    self._halos.setdefault(key, {})[at, box] = None
                pieces.append((sources.setdefault(key, len(sources)), at if small else None, box, target))
            recipes.append((tuple([sum(b - a for a, b in runs) for runs in window]), pieces))
        key = (self.name, *block)
        self.tasks[key] = _task(key, partial(on_mosaics, function, recipes), sources)
        return key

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
                self.tasks[key] = _task(key, partial(cut_out, list(boxes), not self._in_graph[key[1]]), chunks)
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
        spec = importlib.import_module("dask.task_spec")
        tasks = {
            at: spec.Task((f"{self.name}-{number}", *at), operator.getitem, spec.TaskRef((self.name, *block)), number)
            for at, block in zip(places, itertools.product(*kept), strict=True)
        }
        return self.array(
            number, tasks, [[ends[k + 1] - ends[k] for k in ks] for ends, ks in zip(cuts, kept, strict=True)]
        )
