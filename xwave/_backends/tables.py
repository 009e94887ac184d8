"""Host arrays that go to each device once, since an upload waits for the device and cannot be captured in a graph."""

import _thread
import importlib
import sys
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np

from . import gpu
from .libraries import kind

_MOST_TABLES, _MOST_BYTES = 4096, 2**28

_lock = _thread.allocate_lock()  # `threading` is slow to import
_recent: OrderedDict[Any, Any] = OrderedDict()  # the least recently used first
_captured: dict[Any, Any] = {}  # a graph points into these, and nothing tells when it is gone


def torch_internals() -> Any:
    return sys.modules.get(name := f"{__package__}.torch_internals") or importlib.import_module(name)


def _remembered(place: Any, values: Any, upload: Callable[[Any], Any], capturing: bool) -> Any:
    key = place, values.dtype.str, values.shape, values.tobytes()
    with _lock:
        if key in _captured:
            return _captured[key]
        if key not in _recent:
            _recent[key] = upload(values)
            while len(_recent) > _MOST_TABLES or (len(_recent) > 1 and sum(len(k[3]) for k in _recent) > _MOST_BYTES):
                if getattr(oldest := _recent.popitem(last=False)[1], "is_cuda", False):
                    sys.modules["torch"].cuda.synchronize(oldest.device)  # another stream may still read it
        if capturing:
            return _captured.setdefault(key, _recent.pop(key))
        _recent.move_to_end(key)
        return _recent[key]


def table(values: Any) -> Any:
    """Return a NumPy array on CuPy's current device, uploading it only the first time. Do not write to it."""
    return _remembered(sys.modules["cupy"].cuda.runtime.getDevice(), values, gpu.upload, gpu.is_capturing())


def _as_tensor(values: Any, like: Any) -> Any:
    """Return a tensor that outlives the transformation and the inference mode in which it is made."""
    torch = sys.modules["torch"]
    with torch.inference_mode(False), torch_internals().outside_transformations():
        return torch.from_numpy(np.array(values, order="C")).to(like.device)


def _torch_is_capturing(like: Any) -> bool:
    return like.is_cuda and sys.modules["torch"].cuda.is_current_stream_capturing()


def tensor_table(values: Any, like: Any) -> Any:
    """Like `table`, on the device of the tensor `like`."""
    if torch_internals().takes_constants(like):  # or each run of the program would copy it, and upload it
        with torch_internals().unrecorded():
            return _as_tensor(values, like)
    if torch_internals().is_stand_in(like):
        return sys.modules["torch"].from_numpy(np.array(values, order="C")).to(like.device)
    return _remembered(like.device, values, lambda v: _as_tensor(v, like), _torch_is_capturing(like))


class Resident:
    """A large host array that `make` computes when it is first wanted, and its copies. Do not write to them."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._copies = make, dict[Any, Any]()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_copies": {}}

    def _copy(self, place: Any, convert: Callable[[Any], Any], capturing: bool = False) -> Any:
        if place not in self._copies:
            self._copies[place] = convert(self._make())
        copy = self._copies[place]
        return _captured.setdefault(id(copy), copy) if capturing else copy

    def beside(self, like: Any) -> Any:
        """Return the array with the library and device of `like`, whose precision it must have."""
        library = kind(like)
        if library == "numpy":
            return self._copy(library, np.asarray)
        if library == "cupy":
            return self._copy((library, like.device.id), gpu.upload, gpu.is_capturing())
        if library == "jax":  # the compiled program keeps it
            return sys.modules["jax"].numpy.asarray(self._make())
        if library != "torch":
            return self._copy(
                (library, str(like.device)), lambda v: like.__array_namespace__().asarray(v, device=like.device)
            )
        if torch_internals().is_stand_in(like):
            return tensor_table(self._make(), like)
        return self._copy(like.device, lambda values: _as_tensor(values, like), _torch_is_capturing(like))
