"""Remember the planning of a call, which on a short signal costs more than the filtering."""

from collections.abc import Callable
from numbers import Integral
from typing import Any, TypeVar

from .. import _checks
from .._backends import Array
from .._wavelets.discrete import Wavelet

Result = TypeVar("Result")
_CAPACITY = 512


def _is_constant(value: Any) -> bool:
    """Tell whether `value` means the same each time that it compares equal."""
    if type(value) is tuple:
        return all(map(_is_constant, value))
    return value is None or isinstance(value, str | Integral | Wavelet)


def remembered(plan: Callable[..., Result]) -> Callable[..., Result]:
    """Cache ``plan(like, *arguments)``, which may depend on the array `like` only if the taps are arrays too.

    A call that warns is not kept, so that it warns each time.
    """
    results: dict[Any, Result] = {}

    def call(like: Array, *arguments: Any) -> Result:
        key = arguments, *map(type, arguments)  # 2.0 equals 2, but is not always accepted for it
        try:
            return results[key]
        except (KeyError, TypeError):
            pass
        warned = _checks.last_warning
        result = plan(like, *arguments)
        if warned is _checks.last_warning and _is_constant(arguments):
            if len(results) >= _CAPACITY:
                results.clear()
            results[key] = result
        return result

    return call
