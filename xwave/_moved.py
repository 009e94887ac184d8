"""Keep pickles loading after a class has moved: a pickle names the private module that held the class."""

import importlib
import sys
from types import ModuleType


def forward(old: str, new: str, *classes: str) -> None:
    """Let the module name `old` supply these classes from the module `new`, which loads only when one is asked for."""

    def find(name: str) -> object:
        if name not in classes:
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return getattr(importlib.import_module(new), name)

    vars(sys.modules.setdefault(old, ModuleType(old)))["__getattr__"] = find
