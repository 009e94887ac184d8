"""Run the core's loops on PyTorch's own threads.

After each of its operations they spin for milliseconds. Ours would have to compete with them, and be woken first.
"""

import ctypes
import os
from collections.abc import Sequence
from functools import cache

import torch

from ..._backends import Array
from ..._engines import dispatch
from ..._operations import Job

_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process
_SOFT_PAUSE = 1


@cache
def _start() -> int:
    """Return the address of GNU OpenMP's `GOMP_parallel`, or 0.

    That runtime hangs in a forked child if the parent had a team. So a child does not use it, and since the team may be
    of our making, it is ended before each fork.
    """
    try:
        with open("/proc/self/stat", "rb") as file:
            flags = int(file.read().rpartition(b")")[2].split()[6])
        runtime = ctypes.CDLL(torch._C.__file__)
        start, pause = runtime.GOMP_parallel, runtime.omp_pause_resource_all
    except (OSError, AttributeError, ValueError, IndexError):
        return 0
    if flags & _FORKED_WITHOUT_EXEC or hasattr(runtime, "__kmpc_fork_call") or not dispatch.core():
        return 0
    os.register_at_fork(before=lambda: pause(_SOFT_PAUSE), after_in_child=_start.cache_clear)
    return ctypes.cast(start, ctypes.c_void_p).value or 0


def run_on_team(job: Job, inputs: Sequence[Array], out: Sequence[Array]) -> None:
    if not (start := _start()):
        job(inputs, out)
        return
    dispatch.core().borrow_team(start, torch.get_num_threads())
    try:
        job(inputs, out)
    finally:
        dispatch.core().borrow_team(0, 0)
