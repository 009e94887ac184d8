"""Large tables that go to each device once."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from .arrays import Array, constant, has_values, kind
from .gpu import table


class Resident:
    """A host array that `make` computes when it is first wanted, and its copies on devices. Do not write to them."""

    def __init__(self, make: Callable[[], Array]) -> None:
        self._make, self._copies = make, dict[Any, Array]()

    def beside(self, like: Array) -> Array:
        """Return the array with the library and device of `like`, whose precision it must have."""
        library, setting = kind(like), nullcontext()
        if library == "torch" and not has_values(like):  # a stand-in belongs to one trace
            return constant(self._make(), like)
        key = library, None if library == "jax" else str(like.device)
        if key in self._copies:
            return self._copies[key]
        values = self._make()
        if library == "jax":
            setting = sys.modules["jax"].core.eval_context()
        elif library == "torch":  # a later call may need a gradient
            setting = sys.modules["torch"].inference_mode(False)
        with setting:
            copy = values if library == "numpy" else table(values) if library == "cupy" else constant(values, like)
        return self._copies.setdefault(key, copy) if _is_plain(copy) else copy


def _is_plain(x: Array) -> bool:
    """Tell whether `x` outlives the transformation or the mesh under which it was made."""
    if kind(x) == "torch":
        return not sys.modules["torch"]._C._functorch.is_functorch_wrapped_tensor(x)
    return kind(x) != "jax" or (has_values(x) and sys.modules["jax"].sharding.get_abstract_mesh().empty)
