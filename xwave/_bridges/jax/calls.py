"""Lower an operation to a call of the compiled core, on XLA's own memory.

That choice is made as the program is lowered. One that is for export, or for XLA to partition among devices, gets plain
operations instead.
"""

import atexit
import contextvars
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import jax
import numpy as np

from ..._backends import Array
from ..._backends.workers import set_workers, worker_count
from ..._engines.dispatch import core
from ..._operations import Job, Operation, specs_of
from ..kernels import digest, kernel_job

_TARGET = "xwave"
FRESH_BYTES = 2**25  # glibc maps a block of this size afresh each time


class _Closer:
    """Python lets go of the arguments of its exit handlers once all have run, just before it stops other threads."""

    def __init__(self, close: Callable[[], None]) -> None:
        self._close = close

    def __del__(self) -> None:
        self._close()


@cache
def _core_is_callable() -> bool:
    if not core():
        return False
    try:
        jax.ffi.register_ffi_target(_TARGET, core().xla_handler(), platform="cpu")
    except jax.errors.JaxRuntimeError:  # this XLA no longer takes the handler's version of its interface
        return False
    atexit.register(id, _Closer(core().close_offers))
    # XLA takes each result from the C library. glibc hands freed memory back to the system once that is twice the
    # largest block that it has seen freed, up to this size. The block is never touched.
    np.empty(FRESH_BYTES - 2**16, np.uint8)
    return True


def is_on_one_device(context: Any) -> bool:
    """Tell whether the program that is being lowered stays here, and has whole arrays. Under shard_map it does."""
    axes = context.axis_context
    if context.lowering_parameters.for_export:
        return False
    if (mesh := getattr(axes, "mesh", None)) is not None:
        return all(name in axes.manual_axes or size == 1 for name, size in mesh.shape.items())
    return getattr(axes, "num_devices", 0) == 1


def _threads(context: Any) -> int:
    """Return how many the core may use in that program; 0 if it cannot serve."""
    if not (is_on_one_device(context) and _core_is_callable()):
        return 0
    return max(worker_count() // getattr(getattr(context.axis_context, "mesh", None), "size", 1), 1)


def _run(job: Job, inputs: Sequence[Array], out: Sequence[Array], threads: int) -> None:
    with set_workers(threads):
        job(inputs, out)


def _afresh(*arguments: Any) -> None:
    """XLA may call on the user's thread, whose settings at that time are not the program's."""
    contextvars.Context().run(_run, *arguments)


def call_of_core(context: Any, operands: Sequence[Any], op: Operation) -> Sequence[Any] | None:
    specs, threads = specs_of(context.avals_in), _threads(context.module_context)
    if not (job := threads and contextvars.Context().run(kernel_job, op, specs, "numpy")):
        return None
    key, lower = digest(op, specs), jax.ffi.ffi_lowering(_TARGET)
    core().offer(key, getattr(job, "program", None) or partial(_afresh, job))
    places = getattr(job, "places", None)  # the core lists bands by rising axis
    if places and len(operands) > 1:
        operands = [operands[i] for i in places]
    results = lower(context, *operands, key=key, threads=threads)
    return [results[places.index(i)] for i in range(len(places))] if places and len(results) > 1 else results
