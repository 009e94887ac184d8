"""Memory for large results on the CPU.

Fresh pages cost as much as a transform, and the C library hands large blocks back at once. The core's own recycled
memory would not do, since a tensor on it could not be resized. So the latest storages are kept, and used again once
nothing else refers to them.
"""

import math
import os
import sys
import threading
from typing import Any

import torch

from ..._backends import Array, torch_internals

LARGE_BYTES, _KEPT_BYTES, _MOST_KEPT = 2**20, 2**27, 64

_lock = threading.Lock()
_kept: list[Any] = []  # the oldest first

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _references(storages: list[Any], i: int) -> int:
    return sys.getrefcount(storages[i])


_UNHELD = _references([torch.UntypedStorage(1)], 0)


def _is_free(i: int) -> bool:
    return _references(_kept, i) == _UNHELD and torch_internals.has_no_tensor(_kept[i])


def empty(shape: tuple[int, ...], dtype: Any) -> Array:
    nbytes = math.prod(shape) * dtype.itemsize
    if not LARGE_BYTES <= nbytes <= _KEPT_BYTES // 2:
        return torch.empty(shape, dtype=dtype, device="cpu")
    with _lock:
        # Lending a storage to NumPy, or sharing it with another process, changes it for good.
        _kept[:] = [storage for storage in _kept if storage.resizable() and not storage.is_shared()]
        found = next((i for i in reversed(range(len(_kept))) if _kept[i].nbytes() == nbytes and _is_free(i)), None)
        _kept.append(torch.UntypedStorage(nbytes, device="cpu") if found is None else _kept.pop(found))
        while len(_kept) > _MOST_KEPT or sum(storage.nbytes() for storage in _kept) > _KEPT_BYTES:
            del _kept[0]
        return torch.empty(0, dtype=dtype, device="cpu").set_(_kept[-1], 0, shape)
