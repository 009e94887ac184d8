"""Keep `torch.compile` from reading our Python, whose caches and tables it cannot follow.

It instead runs a public function on stand-ins, and records the operations. Arguments and results cross as a list of
tensors and a layout of plain constants. `torch.compile` does read this module, which is first imported as it works.
"""

import sys
from typing import Any

import numpy as np
import torch
from torch.fx.experimental.symbolic_shapes import guard_scalar

from .entries import ENTRIES

_CONSTANTS = (type(None), bool, int, float, complex, str)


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
        return "class", value.__module__, value.__name__
    if hasattr(kind, "_fields"):
        return "record", kind.__module__, kind.__name__, *[_packed(item, leaves) for item in value]
    if isinstance(value, (list, tuple, range)):
        return "list" if kind is list else "tuple", *[_packed(item, leaves) for item in value]
    for ours in kind.__mro__:
        if ours.__module__.startswith("xwave"):
            return "object", ours.__module__, ours.__name__, _packed(value.__dict__, leaves)
    if hasattr(value, "filter_bank"):
        return "record", "xwave", "FilterBank", *[_packed(taps, leaves) for taps in value.filter_bank]
    raise TypeError(f"torch.compile cannot pass a {kind.__name__} to xwave")


def _unpacked(layout: Any, leaves: Any, device: Any = None) -> Any:
    form, *parts = layout
    if form == "constant":
        return parts[0]
    if form == "host" and not (leaves[parts[0]].is_floating_point() or leaves[parts[0]].is_complex()):
        raise TypeError("torch.compile hides the values of NumPy's integers from xwave; pass Python's")
    if form in ("tensor", "host"):
        return leaves[parts[0]] if form == "tensor" or device is None else leaves[parts[0]].to(device)
    if form == "dict":
        return {key: _unpacked(item, leaves, device) for key, item in parts}
    if form in ("list", "tuple", "slice"):
        items = [_unpacked(item, leaves, device) for item in parts]
        return items if form == "list" else tuple(items) if form == "tuple" else slice(*items)
    kind, items = getattr(sys.modules.get(parts[0]), parts[1]), [_unpacked(item, leaves, device) for item in parts[2:]]
    if form == "class":
        return kind
    return kind(*items) if form == "record" else _filled(object.__new__(kind), items[0])


def _filled(instance: Any, attributes: dict[str, Any]) -> Any:
    for key, value in attributes.items():
        instance.__dict__[key] = value
    return instance


@torch._dynamo.nonstrict_trace
def _step(name: str, packed: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
    """A layout is the key of a dict, which makes it a constant of the program."""
    ((layout, leaves),) = packed.items()
    device = next((x.device for x in leaves if not getattr(x, "is_cpu", True)), None)
    try:
        arguments, options = _unpacked(layout, leaves, device)
        result = ENTRIES[name](*arguments, **options)
    except (TypeError, ValueError, RuntimeError) as error:  # PyTorch would blame the result's type instead
        return {("error", str(error)): []}
    outputs: list[Any] = []
    layout = _packed(arguments[0].__dict__ if name.endswith("__init__") else result, outputs)
    return {layout: outputs}


def as_one_step(name: str, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    leaves: list[Any] = []
    layout = _packed((arguments, options), leaves)
    ((layout, outputs),) = _step(name, {layout: leaves}).items()
    if layout[0] == "error":  # leave the graph, and so get the real error or the eager result
        torch._dynamo.graph_break(msg=layout[1])
        return torch.compiler.disable(ENTRIES[name])(*arguments, **options)
    result = _unpacked(layout, outputs)
    if not name.endswith("__init__"):
        return result
    _filled(arguments[0], result)
    return None
