"""Compute a Dask array a second time, so that its chunks need not stay in memory between two uses."""

import importlib
from typing import Any

from ..._backends import Array


def _first(value: Any, _: Any) -> Any:
    return value


def computed_again(x: Array, after: Array) -> Array:
    """Return `x` by tasks of its own, of which none starts before `after` is done."""
    dask, spec, graphs = map(importlib.import_module, ("dask", "dask.task_spec", "dask.graph_manipulation"))
    alias = getattr(spec, "Alias", None) or importlib.import_module("dask._task_spec").Alias  # private in 2025.1
    held = [layer for layer in x.dask.layers.values() if isinstance(layer, dask.highlevelgraph.MaterializedLayer)]
    kinds = {type(task) for layer in held for task in layer.values()}
    # Dask's `bind` leaves `Task` objects, as slicing makes them, reading the old keys. Subclasses of it belong to
    # shuffles, which a cluster tracks by name, and which must not be copied.
    if not kinds & {spec.Task, alias} or any(issubclass(kind, spec.Task) for kind in kinds - {spec.Task}):
        return graphs.bind(x, after, seed=after.name)

    old = importlib.import_module("dask._task_spec").convert_legacy_graph(dict(x.dask))
    done, name = graphs.checkpoint(after), f"again-{dask.base.tokenize(x.name, after.name)}"
    # Data stays shared: that in the graph, and a cluster's results, which stand there as their own keys.
    work = [key for key, task in old.items() if isinstance(task, spec.Task | alias)]
    keys = {key: (f"for-{name}", i) for i, key in enumerate(work) if key not in old[key].dependencies}
    layer: dict[Any, Any] = {}
    for key, new in keys.items():
        renamed = {needed: keys[needed] for needed in old[key].dependencies if needed in keys}
        task = old[key].substitute(renamed, key=new)
        layer[new] = task if renamed else spec.Task(new, _first, task, spec.TaskRef(done.key))
    for key in dask.core.flatten(x.__dask_keys__()):
        layer[name, *key[1:]] = alias((name, *key[1:]), keys.get(key, key))
    graph = dask.highlevelgraph.HighLevelGraph.from_collections(name, layer, [x, done])
    return type(x)(graph, name, x.chunks, meta=x._meta)
