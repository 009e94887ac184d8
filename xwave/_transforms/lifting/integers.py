"""Choose integers that are wide enough for lifting never to wrap around."""

from collections.abc import Sequence
from typing import Any

from ..._backends import Array, as_array, has_values, kind, namespace, widest_float


def _as_integers(x: Any, name: str) -> Array:
    x = as_array(x, name)
    if not namespace(x).isdtype(x.dtype, ("integral", "bool")):
        raise TypeError(
            f"integer=True needs {name} of an integer dtype, not {x.dtype}; fill any mask, round, and convert it first"
        )
    return x


def _bits(x: Array) -> int:
    xp = namespace(x)
    return 1 if xp.isdtype(x.dtype, "bool") else xp.iinfo(x.dtype).bits


def _has_int64(x: Array) -> bool:
    return kind(x) != "jax" or widest_float(x) == namespace(x).float64


def widened(data: Any, gain: float) -> Array:
    """Return `data` as int32 if `gain` times its dtype's range fits in that, and else as int64."""
    x = _as_integers(data, "x")
    xp, bits = namespace(x), _bits(x)
    room = 4 * gain  # a step's sums, and its rounding, need two bits more than its result
    width = 32 if 2**bits * room < 2**31 or not _has_int64(x) else 64
    if 2**bits * room >= 2 ** (width - 1) and 0 not in x.shape:
        if has_values(x) and kind(x) != "dask":
            floats = xp.astype(x, xp.float32)
            largest = max(float(xp.max(floats)), -float(xp.min(floats)))
        else:  # 64-bit data that cannot be looked at is taken to hold 32-bit values
            largest = 2 ** min(bits, 32)
        if (largest + 1) * room >= 2 ** (width - 1):
            remedy = "scale them down" if width == 64 else "set jax_enable_x64, or use 8 or 16-bit data"
            raise ValueError(f"{x.dtype} values that may span {largest:.3g} could outgrow int{width} here; {remedy}")
    return xp.astype(x, xp.int32 if width == 32 else xp.int64, copy=False)


def common_integers(bands: Sequence[Any]) -> list[Array]:
    """Return bands of one library as int32, or as int64 if any needs it. None stays None."""
    arrays = [None if x is None else _as_integers(x, "coefficients") for x in bands]
    if not (given := [x for x in arrays if x is not None]):
        raise ValueError("all coefficients are None; give at least one array")
    if len(kinds := sorted(set(map(kind, given)))) > 1:
        raise TypeError(f"coefficients mix arrays of two backends, {' and '.join(kinds)}; convert them to one")
    xp = namespace(given[0])
    narrow = all(_bits(x) < 32 or x.dtype == xp.int32 for x in given) or not _has_int64(given[0])
    return [None if x is None else xp.astype(x, xp.int32 if narrow else xp.int64, copy=False) for x in arrays]
