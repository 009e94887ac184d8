"""Stand in for PyWavelets under its own name."""

import importlib.machinery
import importlib.util
import inspect
import sys
from collections.abc import Callable
from functools import wraps
from types import ModuleType
from typing import Any

from ._checks import warn

MIRRORED_VERSION = "1.9.0"
# The defaults at which these give PyWavelets' values. xwave's own is None.
_PRECISIONS = {"cwt": 12, "central_frequency": 8, "scale2frequency": 8, "frequency2scale": 8}
# Private modules of PyWavelets that clients import public names from.
_SUBMODULES = (
    "_cwt", "_dwt", "_functions", "_mra", "_multidim", "_multilevel", "_swt", "_thresholding", "_wavelet_packets",
    "_extensions", "_extensions._pywt", "_extensions._dwt", "_extensions._swt",
)  # fmt: skip


def _with_precision(function: Callable[..., Any], default: int) -> Callable[..., Any]:
    signature = inspect.signature(function)
    parameters = [p.replace(default=default) if p.name == "precision" else p for p in signature.parameters.values()]
    position = list(signature.parameters).index("precision")

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        return function(*arguments, **(options if len(arguments) > position else {"precision": default} | options))

    call.__module__ = "pywt"  # where pickle will look for it
    vars(call)["__signature__"] = signature.replace(parameters=parameters)
    return call


def _module(name: str, names: dict[str, Any], path: list[str]) -> ModuleType:
    spec = importlib.machinery.ModuleSpec(name, None)
    spec.submodule_search_locations = path
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    vars(module).update(names)
    if parent := name.rpartition(".")[0]:
        setattr(sys.modules[parent], name.rpartition(".")[2], module)
    return module


def _missing(name: str) -> ModuleType:
    if name != "data":
        raise AttributeError(f"module 'pywt', which is xwave here, has no attribute {name!r}")
    try:
        return importlib.import_module("pywt.data")
    except ImportError as error:
        raise AttributeError("pywt.data needs the real PyWavelets to be installed") from error


def install_as_pywt() -> None:
    """Make ``import pywt`` give xwave in this process, for packages that you cannot edit.

    Call it before importing them. It can be called again, and as the initializer of a pool of processes.

    The stand-in has PyWavelets' defaults, so its `cwt` keeps ``precision=12``, and the ``__version__`` that xwave
    mirrors. ``pywt.data`` comes from the real package, if that is installed.

    Warns
    -----
    UserWarning
        If PyWavelets has been imported already. Whatever imported it keeps using it.
    """
    if getattr(present := sys.modules.get("pywt"), "__xwave__", False):
        return
    if present:
        warn(
            "PyWavelets was imported before install_as_pywt(), and what imported it keeps using it; "
            "call install_as_pywt() first"
        )
    real = present.__spec__ if present else importlib.util.find_spec("pywt")
    for name in [name for name in sys.modules if name.partition(".")[0] == "pywt"]:
        del sys.modules[name]
    xwave = sys.modules[__package__]
    names = {name: getattr(xwave, name) for name in xwave.__all__}
    names |= {name: _with_precision(names[name], default) for name, default in _PRECISIONS.items()}
    facts = {"__all__": list(names), "__version__": MIRRORED_VERSION, "__xwave__": True, "__getattr__": _missing}
    _module("pywt", names | facts, list(real.submodule_search_locations or []) if real else [])
    for name in _SUBMODULES:
        _module(f"pywt.{name}", names, [])
    _module("pywt.version", dict.fromkeys(("version", "short_version", "full_version"), MIRRORED_VERSION), [])
