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
from ..._engines import dispatch

_LARGE_BYTES, _KEPT_BYTES, _MOST_KEPT = 2**20, 2**27, 64
_CPU = torch.device("cpu")

_lock = threading.Lock()
_kept: list[Any] = []  # the oldest first

if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _references(storages: list[Any], i: int) -> int:
    return sys.getrefcount(storages[i])


_UNHELD = _references([torch.UntypedStorage(1)], 0)


def _is_free(i: int) -> bool:
    return _references(_kept, i) == _UNHELD and torch_internals.has_no_tensor(_kept[i])


def _fresh(nbytes: int) -> Any:
    storage = torch.UntypedStorage(nbytes, device="cpu")
    if core := dispatch.core():
        core.will_write(storage.data_ptr(), nbytes)
    return storage


def _reused(nbytes: int) -> Any:
    for i in reversed(range(len(_kept))):
        if _kept[i].is_shared() or not _kept[i].resizable():  # another process or NumPy has had it, which is for good
            del _kept[i]
        elif _kept[i].nbytes() == nbytes and _is_free(i):
            _kept.append(_kept.pop(i))
            return _kept[-1]
    while len(_kept) >= _MOST_KEPT or sum(storage.nbytes() for storage in _kept) + nbytes > _KEPT_BYTES:
        del _kept[0]
    _kept.append(_fresh(nbytes))
    return _kept[-1]


def empty(shape: tuple[int, ...], dtype: Any) -> Array:
    nbytes = math.prod(shape) * dtype.itemsize
    if nbytes < _LARGE_BYTES:
        return torch.empty(size=shape, dtype=dtype, device=_CPU)
    with _lock:
        storage = _reused(nbytes) if nbytes <= _KEPT_BYTES // 2 else _fresh(nbytes)
        return torch.empty(0, dtype=dtype, device="cpu").set_(storage, 0, shape)
