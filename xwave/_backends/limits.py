"""How many threads the system, and the other libraries in this process, allow."""

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from functools import cache, lru_cache
from typing import Any


def _read(*parts: str) -> str:
    with open(os.path.join(*parts), encoding="utf-8", errors="replace") as file:
        return file.read()


def _quotas(root: str) -> Iterator[float]:
    """Yield those of the process's cgroups and of their ancestors, in CPUs. A container may see only the last few."""
    for line in _read(root, "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = path.split("/")
        for count in range(len(names), 0, -1):
            folder = os.path.join(root, "sys/fs/cgroup", "cpu" if controllers else "", *names[:count])
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" stands for no quota, and so does −1
                quota, period = " ".join(_read(folder, name) for name in files).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)


@cache
def cgroup_cpus(root: str = "/") -> int:
    try:
        return math.ceil(min(_quotas(root), default=sys.maxsize))
    except (OSError, ValueError):
        return sys.maxsize


def available_cpus() -> int:
    return min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, cgroup_cpus())


@lru_cache(maxsize=1)
def _limiter(threadpoolctl: Any) -> Callable[[], list[int]]:
    """Show the core to threadpoolctl, and return a function that lists the limits in force."""

    class Controller(threadpoolctl.LibController):
        user_api = internal_api = "xwave"
        filename_prefixes, check_symbols, limit = ("_core",), ("xwave_core",), 0

        def get_num_threads(self) -> int:
            return Controller.limit or available_cpus()

        def set_num_threads(self, count: int) -> None:
            Controller.limit = count

        def get_version(self) -> None:
            return None

    # A limit from before now, or for BLAS or OpenMP alone, shows only in their counts. One that a library takes from
    # a variable of its own is not meant for us.
    pools = threadpoolctl.ThreadpoolController().lib_controllers
    pools = [pool for pool in pools if not os.environ.get(f"{pool.internal_api.upper()}_NUM_THREADS")]
    threadpoolctl.register(Controller)
    return lambda: [Controller.limit, *(pool.num_threads for pool in pools)]


def most_threads() -> int:
    """This is asked at each call, so what is absent must cost nothing."""
    count, modules = available_cpus(), sys.modules
    if (setting := os.environ.get("OMP_NUM_THREADS")) and (first := setting.partition(",")[0].strip()).isdecimal():
        count = min(count, int(first) or count)
    if "torch" in modules and (of_torch := getattr(modules["torch"], "get_num_threads", None)):
        count = min(count, of_torch())
    if "threadpoolctl" in modules and hasattr(modules["threadpoolctl"], "register"):
        count = min([count, *filter(None, _limiter(modules["threadpoolctl"])())])
    return count


def one_blas_thread() -> AbstractContextManager[Any]:
    """For searches on small matrices. On a busy machine, threads would wait for each other at every step."""
    import scipy.linalg  # noqa: F401  # its BLAS must be loaded to be limited
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")
