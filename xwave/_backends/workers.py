"""The thread count, and a pool for NumPy's and SciPy's routines that survives fork and concurrent callers."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, lru_cache
from time import monotonic_ns
from typing import TYPE_CHECKING

from .._checks import integer
from .limits import available_cpus, most_threads

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

MAX_WORKERS = 1024
# Waking a thread costs about as much as transforming this many bytes.
_BYTES_PER_THREAD = 2**19
SMALL_BYTES = 2**15  # below this, even asking how many threads there are would show
_QUICK_BYTES = 2**20  # up to this, asking each time would, so an answer serves for a millisecond
_TASKS_PER_THREAD = 2  # more would balance better, but neighbouring tasks stall on faulting the same page

_requested: ContextVar[int | None] = ContextVar("xwave_workers", default=None)


def worker_count() -> int:
    """Return the number of threads that a call made now may use."""
    return _requested.get() or min(most_threads(), MAX_WORKERS)


def flushes_subnormals() -> bool:
    """Tell whether this thread does. The threads of another library's pool would then give other results."""
    return sys.float_info.min / 2 == 0


@lru_cache(maxsize=1)
def _limit_during(_millisecond: int) -> int:
    return worker_count()


def threads_for(nbytes: int) -> int:
    """Return the most threads for work on `nbytes` of data."""
    if nbytes < SMALL_BYTES:
        return 1
    return worker_count() if nbytes > _QUICK_BYTES else _requested.get() or _limit_during(monotonic_ns() >> 20)


@contextmanager
def set_workers(n: int) -> Iterator[None]:
    """Set the number of CPU threads for the calls that this thread makes inside the block.

    The default is the number of CPUs the process may run on, capped by its cgroup's quota, ``OMP_NUM_THREADS``,
    `torch.set_num_threads` and threadpoolctl's limits. Results do not depend on it.

    Parameters
    ----------
    n : int
        The thread count, or -1 for one per available CPU.

    Examples
    --------
    >>> with xwave.set_workers(1):
    ...     cA, cD = xwave.dwt(np.ones(8), "db2")
    """
    token = _requested.set(available_cpus() if n == -1 else integer("the worker count", n, 1, MAX_WORKERS))
    try:
        yield
    finally:
        _requested.reset(token)


@cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(MAX_WORKERS, thread_name_prefix="xwave")  # threads start on demand


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # a child inherits the pool but not its threads


def in_parallel(task: Callable[[int, int], None], count: int, nbytes: int) -> None:
    """Run ``task(start, stop)`` over ranges that cover `count` units of work, `nbytes` in all."""
    threads = min(nbytes // _BYTES_PER_THREAD, count)
    if threads < 2 or (threads := min(threads, worker_count())) < 2 or flushes_subnormals():
        task(0, count)
        return
    tasks = min(count, threads * _TASKS_PER_THREAD)
    ranges = iter([(count * i // tasks, count * (i + 1) // tasks) for i in range(tasks)])

    def drain() -> None:
        for start, stop in ranges:
            task(start, stop)

    try:
        helpers = [_pool().submit(drain) for _ in range(threads - 1)]
    except RuntimeError:  # the interpreter is shutting down, or has run out of threads
        task(0, count)
        return
    # The caller works too and never waits for a helper that has not begun, so a busy pool cannot block it.
    drain()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
