"""The way into each public function that takes arrays."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from .gpu import on_its_device

Function = TypeVar("Function", bound=Callable[..., Any])


def entry(function: Function) -> Function:
    """Run `function` on the device of its CuPy arrays, and show it to `torch.compile` as one step."""
    name, placed = f"{function.__module__}:{function.__qualname__}", on_its_device(function)
    builds = function.__name__ == "__init__"

    def call(*arguments: Any, **options: Any) -> Any:
        compiler = "torch" in sys.modules and getattr(sys.modules["torch"], "compiler", None)
        if compiler and compiler.is_dynamo_compiling():
            from . import dynamo

            return dynamo.as_one_step(name, function, arguments, options)
        if builds and compiler and "torch._dynamo" in sys.modules:  # it passes over a call that has no tensor, but
            return compiler.disable(placed)(*arguments, **options)  # would still read the functions below
        return (placed if "cupy" in sys.modules else function)(*arguments, **options)

    call.__code__ = call.__code__.replace(co_name=function.__name__)  # torch.compile keeps its cache on the code
    return cast(Function, wraps(function)(call))
