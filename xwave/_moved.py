"""Keep pickles loading after a class or function has moved: a pickle names the private module that held it."""

import importlib
import sys
from types import ModuleType


def forward(package: str, modules: str, new: str) -> None:
    """Let these former `modules` of a package supply the names in `new`, which loads only when one is asked for."""

    def find(name: str) -> object:
        if name.startswith("_") or not hasattr(source := importlib.import_module(new), name):
            raise AttributeError(f"no attribute {name!r}")
        return getattr(source, name)

    for old in (f"{package}.{module}" for module in modules.split()):
        vars(sys.modules.setdefault(old, ModuleType(old)))["__getattr__"] = find
