"""Find the array libraries that work on this machine."""

import importlib
from collections.abc import Callable, Iterator
from importlib.util import find_spec

from .arrays import Array

_CONVERTERS = {
    "numpy": ("numpy", "asarray"),
    "jax": ("jax.numpy", "asarray"),
    "torch": ("torch", "tensor"),
    "cupy": ("cupy", "asarray"),
}


def installed() -> Iterator[tuple[str, Callable[[Array], Array] | str]]:
    """Yield each installed library with its converter from NumPy, or with the reason it does not work."""
    for name, (module, function) in _CONVERTERS.items():
        if find_spec(name) is None:
            continue
        try:
            convert = getattr(importlib.import_module(module), function)
            convert([0.0])
        except Exception as error:  # a missing driver or a broken install raises the library's own types
            yield name, str(error).strip().partition("\n")[0]
        else:
            yield name, convert
