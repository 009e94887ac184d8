"""Keep `torch.compile` from reading our Python, whose caches and tables it cannot follow.

It instead runs a public function on stand-ins, and records the operations. Arguments and results cross as a list of
tensors and a layout of plain constants. `torch.compile` does read this module, which is first imported as it works.
"""

import operator
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch.fx.experimental.symbolic_shapes import guard_scalar

from .torch_internals import is_stand_in

_CONSTANTS = (type(None), bool, int, float, complex, str, torch.dtype)
READS_OBJECTS = torch.__version__ >= "2.13"  # before, `torch.compile` may be unable to list their attributes
_UNREAD = "before PyTorch 2.13, of xwave's objects only a ready-made Wavelet or a FilterBank stays in the graph"
_latest = threading.local()


def _path(kind: type) -> tuple[str, str]:
    return f"{kind.__module__}", f"{kind.__name__}"  # formatting makes them constants to `torch.compile`


def _packed(value: Any, leaves: list[Any]) -> Any:
    """Return the layout of `value`, and append its tensors to `leaves`."""
    kind = type(value)
    # While it reads this, `torch.compile` shows a symbolic length as an int.
    if isinstance(value, (torch.Tensor, torch.SymInt)) or (kind is int and torch.compiler.is_dynamo_compiling()):
        leaves.append(value)
        return "tensor", len(leaves) - 1
    if isinstance(value, np.ndarray):  # its values are unknown while compiling, even if it was a NumPy scalar
        leaves.append(torch.from_numpy(value))
        return "host", len(leaves) - 1
    if isinstance(value, _CONSTANTS):
        return "constant", guard_scalar(value) if kind is float else value
    if isinstance(value, dict):
        return "dict", *[(key, _packed({} if key == "_cache" else item, leaves)) for key, item in value.items()]
    if isinstance(value, slice):
        return "slice", *[_packed(item, leaves) for item in (value.start, value.stop, value.step)]
    if isinstance(value, type):  # the first argument of a class method
        return "class", *_path(value)
    if isinstance(value, tuple) and kind is not tuple and kind is not torch.Size:
        return "record", *_path(kind), *[_packed(item, leaves) for item in value]
    if isinstance(value, (list, tuple, range)):
        return "list" if kind is list else "tuple", *[_packed(item, leaves) for item in value]
    ours = [base for base in kind.__mro__ if f"{base.__module__}".startswith("xwave")]
    if ours and READS_OBJECTS:
        return "object", *_path(ours[0]), _packed(value.__dict__, leaves)
    if hasattr(value, "filter_bank"):
        return "record", "xwave", "FilterBank", *[_packed(taps, leaves) for taps in value.filter_bank]
    if ours:
        leaves.append(None)
        return "constant", None
    raise TypeError(f"torch.compile cannot pass a {kind.__name__} to xwave")


def _anew(constant: Any) -> Any:
    """`torch.compile` cannot ask for the type of a part of `_layout_of_step`, but can for what it computed from one."""
    if isinstance(constant, (bool, str)):
        return f"{constant}" if isinstance(constant, str) else bool(constant)
    return constant * 1 if isinstance(constant, (int, float, complex)) else None if constant is None else constant


def _unpacked(layout: Any, leaves: Any, device: Any = None, to_numpy: str = "") -> Any:
    """`to_numpy` is "host" to give NumPy's arrays back as such, and "all" to convert the tensors too."""
    form, *parts = layout
    if form == "constant":
        return _anew(parts[0])
    if form in ("tensor", "host") and to_numpy in (form, "all") and isinstance(leaves[parts[0]], torch.Tensor):
        return leaves[parts[0]].numpy()
    if form == "host" and not (leaves[parts[0]].is_floating_point() or leaves[parts[0]].is_complex()):
        raise TypeError("torch.compile hides the values of NumPy's integers from xwave; pass Python's")
    if form in ("tensor", "host"):
        return leaves[parts[0]] if form == "tensor" or device is None else leaves[parts[0]].to(device)
    if form == "dict":
        return {_anew(key): _unpacked(item, leaves, device, to_numpy) for key, item in parts}
    if form in ("list", "tuple", "slice"):
        items = [_unpacked(item, leaves, device, to_numpy) for item in parts]
        return items if form == "list" else tuple(items) if form == "tuple" else slice(*items)
    kind, items = (
        getattr(sys.modules.get(parts[0]), parts[1]),
        [_unpacked(item, leaves, device, to_numpy) for item in parts[2:]],
    )
    if form == "class":
        return kind
    if form == "record":
        return kind(*items)
    return _filled(
        object.__new__(kind), items[0] if to_numpy else {key: _fixed(item) for key, item in items[0].items()}
    )


def _fixed(value: Any) -> Any:
    """An object's numbers decide its work, so they cannot stay symbolic."""
    if type(value) is tuple:
        return tuple(map(_fixed, value))
    return guard_scalar(value) if isinstance(value, (torch.SymInt, torch.SymFloat)) else value


def _filled(instance: Any, attributes: dict[str, Any]) -> Any:
    for key, value in attributes.items():
        instance.__dict__[key] = value
    return instance


def _holds(layout: Any, leaves: list[Any]) -> bool:
    """Tell whether a layout has a tensor that was one for the user."""
    if layout[0] == "tensor" and isinstance(layout[1], int):
        return isinstance(leaves[layout[1]], torch.Tensor)
    return any(_holds(part, leaves) for part in layout if isinstance(part, tuple))


@torch.compiler.allow_in_graph
def _step(name: str, layout: Any, *leaves: Any) -> tuple[Any, ...]:
    """Return the leaves of the result. A step in a graph can return nothing else, so its layout is left aside."""
    module, _, path = name.partition(":")
    function = operator.attrgetter(path)(sys.modules[module])
    function = getattr(function, "__func__", function)  # a class method has its class among the arguments
    device = next((x.device for x in leaves if not getattr(x, "is_cpu", True)), None)
    outputs: list[Any] = []
    try:
        arguments, options = _unpacked(layout, leaves, device)
        result = function(*arguments, **options)
    except (TypeError, ValueError, RuntimeError) as error:
        if not (torch.compiler.is_compiling() or any(isinstance(x, torch.Tensor) and is_stand_in(x) for x in leaves)):
            raise
        _latest.layout = "error", str(error)
    else:
        _latest.layout = _packed(arguments[0].__dict__ if name.endswith("__init__") else result, outputs)
    if any(x is None for x in outputs):
        _latest.layout, outputs = ("error", _UNREAD), []
    return tuple(outputs)


@torch.compiler.assume_constant_result
def _layout_of_step() -> Any:
    """`torch.compile` runs this as it reads it, which is just after it has tried the step on stand-ins."""
    return _latest.layout


def as_one_step(name: str, function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    leaves: list[Any] = []
    unread = name.endswith("__init__") and not READS_OBJECTS
    given = None if unread else _packed((arguments, options), leaves)
    if unread or any(x is None for x in leaves):
        outputs, layout = (), ("error", _UNREAD)
    else:
        outputs = _step(name, given, *leaves)
        layout = _layout_of_step()
    if layout[0] == "error":  # leave the graph, and so get the real error or the eager result
        torch._dynamo.graph_break(msg=layout[1])
        return torch.compiler.disable(function)(*arguments, **options)
    result = _unpacked(layout, outputs, None, "host" if _holds(given, leaves) else "all")
    if not name.endswith("__init__"):
        return result
    _filled(arguments[0], result)
    return None
