"""What differs between array libraries: namespaces, dtypes, devices, tracing and dense linear algebra."""

from .arrays import (
    Array,
    Namespace,
    add_at,
    along,
    as_array,
    as_float,
    as_real,
    beside,
    common,
    constant,
    is_complex,
    kind,
    namespace,
    real_dtype,
    set_at,
    take,
    to_host,
    zeros,
)
from .gpu import on_its_device
from .tracing import is_traced, repeat

__all__ = [
    "Array",
    "Namespace",
    "add_at",
    "along",
    "as_array",
    "as_float",
    "as_real",
    "beside",
    "common",
    "constant",
    "is_complex",
    "is_traced",
    "kind",
    "namespace",
    "on_its_device",
    "real_dtype",
    "repeat",
    "set_at",
    "take",
    "to_host",
    "zeros",
]
