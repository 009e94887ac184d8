"""Results that are kept for later calls, within one budget of bytes for all functions."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_BUDGET, _LARGEST, _LEAST = 2**25, 2**23, 2**12  # for all entries, and for one
_FOR_A_TAP = 320  # what the core's program makes of it, which is out of sight here

_tables: list[dict[Any, Any]] = []
_used = 0


def _bytes_of(value: Any) -> int:
    if isinstance(value, tuple | list):
        return len(value) * _FOR_A_TAP if value and isinstance(value[0], float) else sum(map(_bytes_of, value), 64)
    if is_dataclass(value):
        return _bytes_of(list(vars(value).values()))
    return value.nbytes if isinstance(value, np.ndarray) else len(value) if isinstance(value, str | bytes) else 8


def new_table() -> dict[Any, Any]:
    """Return one to read as it is, and to fill by `keep`."""
    _tables.append({})
    return _tables[-1]


def forget() -> None:
    global _used
    _used = 0
    for table in _tables:
        table.clear()


def keep(table: dict[Any, Any], key: Any, value: Any, made_from: Any = ()) -> None:
    """When the budget is spent, all tables start afresh. So a hit needs no bookkeeping, and no lock."""
    global _used
    if (size := _LEAST + _bytes_of((key, value, made_from))) <= _LARGEST:
        if _used + size > _BUDGET:
            forget()
        table[key], _used = value, _used + size


def kept(function: Function) -> Function:
    """Cache a function of positional arguments that can be hashed."""
    table = new_table()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if (result := table.get(arguments, table)) is table:
            keep(table, arguments, result := function(*arguments))
        return result

    return cast(Function, call)
