"""Find the array libraries that work on this machine, and their accelerators."""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

from .arrays import Array


class Place(NamedTuple):
    """A library on one device."""

    name: str
    convert: Callable[[Array], Array]  # from NumPy
    accelerator: str | None = None
    compiled: Callable[[Any], Any] = lambda function: function


def _numpy(numpy: Any) -> Iterator[Place]:
    yield Place("numpy", numpy.asarray)


def _jax(jax: Any) -> Iterator[Place]:
    device = jax.local_devices()[0]
    yield Place("jax", jax.numpy.asarray, None if device.platform == "cpu" else device.device_kind, jax.jit)


def _torch(torch: Any) -> Iterator[Place]:
    yield Place("torch", torch.tensor)
    if device := torch.accelerator.current_accelerator(check_available=True):
        name = torch.cuda.get_device_name() if device.type == "cuda" else device.type
        yield Place(f"torch-{device.type}", partial(torch.tensor, device=device), name)


def _cupy(cupy: Any) -> Iterator[Place]:
    yield Place("cupy", cupy.asarray, cupy.cuda.runtime.getDeviceProperties(cupy.cuda.Device().id)["name"].decode())


def installed() -> Iterator[Place | tuple[str, str]]:
    """Yield each place that works; for a library that does not, its name and the reason."""
    for name, places in {"numpy": _numpy, "jax": _jax, "torch": _torch, "cupy": _cupy}.items():
        try:
            for place in places(importlib.import_module(name)) if find_spec(name) else ():
                place.convert([0.0])
                yield place
        except Exception as error:  # a missing driver or a broken install raises the library's own types
            yield name, str(error).strip().partition("\n")[0]
