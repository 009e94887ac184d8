"""Bridges carry any operation from JAX, PyTorch, CuPy or Dask to an engine. They know none by name."""

import importlib
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from .._backends import Array, kind, on_its_device
from .._engines import dispatch
from .._engines.shared.levels import delivered
from .._kept import keep, new_table
from .._operations import Job, Operation, Spec

_BRIDGED = ("jax", "torch", "cupy", "dask")
_light_jobs: dict[Any, Job] = new_table()


@cache
def _bridge(library: str) -> Any:
    return importlib.import_module(f".{library}", __package__)


def _carried(run: Any, op: Operation, inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
    return delivered(run(op, inputs), out)


def prepare(op: Operation, inputs: Sequence[Array]) -> Job:
    """Return the job that does `op` on arrays like these."""
    if not (op.is_light and type(inputs[0]) is np.ndarray and (key := call_signature(inputs, (op,)))):
        return _prepare(op, inputs)
    if not (job := _light_jobs.get(key)):
        keep(_light_jobs, key, job := _prepare(op, inputs))
    return job


def _prepare(op: Operation, inputs: Sequence[Array]) -> Job:
    library = kind(inputs[op.shared])
    if library not in _BRIDGED:
        dispatch.require_forced(op, library)
    if library in _BRIDGED and op.is_static():
        job: Job = partial(_carried, _bridge(library).run, op)
    else:
        job = dispatch.prepare(op, inputs, dispatch.engines_for(library))
    return on_its_device(job) if library == "cupy" else job


def memory_of(x: Array) -> str:
    """Return the key of `dispatch.ENGINES` for the engines that filter `x`. On a GPU, this checks the kernels."""
    library = kind(x)
    has_memory = library in _BRIDGED and library != "dask"
    return (has_memory and _bridge(library).memory_of(x)) or library


def call_signature(arrays: Sequence[Any], arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    described = (core := dispatch.core()) and core.signature(arrays, arguments)
    return (described, arguments, dispatch.forced_engine()) if described else None


def tensor_signature(arrays: Sequence[Any]) -> tuple[Any, ...] | None:
    is_listed = type(arrays) in (list, tuple) and arrays and kind(arrays[0]) == "torch"
    return _bridge("torch").signature(arrays) if is_listed else None


def room_for(result: Spec) -> Array:
    in_core = "cpu" in dispatch.engines_for("numpy")
    return dispatch.core().empty(result.shape, result.dtype.num) if in_core else np.empty(*result)
