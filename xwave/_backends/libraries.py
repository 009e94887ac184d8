"""Tell the library of an array, without importing any."""

import sys

import numpy as np

_HOST = (np.ndarray, np.generic, list, tuple, float, int)
_CLASSES = {"jax": "Array", "cupy": "ndarray", "torch": "Tensor", "dask.array": "Array"}
_known: dict[type, str] = dict.fromkeys(_HOST, "numpy")


def kind(x: object) -> str:
    """Name the library of `x`. Lists, scalars and pandas objects count as "numpy"."""
    if library := _known.get(type(x)):
        return library
    if isinstance(x, _HOST):
        return "numpy"
    for module, name in _CLASSES.items():
        if isinstance(x, getattr(sys.modules.get(module), name, ())):
            return _known.setdefault(type(x), module.partition(".")[0])
    if hasattr(x, "__array_namespace__"):
        return x.__array_namespace__().__name__
    return "numpy"
