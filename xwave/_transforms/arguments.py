"""Turn the arguments that all transforms share into one checked description."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._backends import Array, beside, to_host
from .._backends.tracing import needs_gradient, plain_length, refuse_jit_trace
from .._checks import MAX_LEVEL, axis_indices, integer, warn
from .._filters.bank import FilterBank
from .._filters.modes import mode_name
from .._wavelets.discrete import WaveletLike, as_filters, filter_length

Mode: TypeAlias = str | int
Modes: TypeAlias = Mode | Sequence[Mode]
Axes: TypeAlias = int | Sequence[int] | None
Shape: TypeAlias = int | Sequence[int] | None
MAX_AXES = 20


class Axis(NamedTuple):
    """What to do along one axis."""

    position: int
    bank: FilterBank
    mode: str

    @property
    def taps(self) -> int:
        return filter_length(self.bank)


def one_per_axis(name: str, value: Any, count: int, convert: Callable[[Any], Any] = lambda item: item) -> list[Any]:
    """Return `count` converted items from one item, or from a sequence of one or of `count`."""
    if isinstance(value, np.ndarray) and value.ndim == 1:
        value = value.tolist()
    if not isinstance(value, list | tuple) or isinstance(value, FilterBank):
        return [convert(value)] * count
    if len(value) not in (1, count):
        raise ValueError(f"got {len(value)} {name}s for {count} axes; give one {name}, or one for each axis")
    return [convert(item) for item in value] * (count // len(value))


def describe(ndim: int, wavelet: WaveletLike, mode: Modes, axes: Axes) -> tuple[Axis, ...]:
    """Pair each transformed axis of an `ndim`-dimensional array with its filters and mode."""
    refuse_jit_trace()
    positions = axis_indices(axes, ndim)
    banks = one_per_axis("wavelet", wavelet, len(positions), as_filters)
    return tuple(map(Axis, positions, banks, one_per_axis("mode", mode, len(positions), mode_name)))


def on_host(work: Sequence[Axis]) -> bool:
    """Tell whether all taps are plain numbers, which also makes `work` hashable."""
    return all(isinstance(axis.bank.dec_lo, tuple) for axis in work)


def matched(work: tuple[Axis, ...], x: Array) -> tuple[Axis, ...]:
    """Cast taps that are arrays to the precision of `x`, which must be of their library."""
    if on_host(work):
        return work

    def cast(taps: Any) -> Any:
        return taps if isinstance(taps, tuple) else beside(taps, x, "the filters")

    return tuple(axis._replace(bank=FilterBank(*map(cast, axis.bank))) for axis in work)


def two_axes(axes: Any) -> tuple[int, int]:
    """Check the `axes` of a 2-D transform."""
    try:
        listed = tuple(axes)
    except TypeError:
        raise TypeError(f"a 2-D transform needs a pair of axes, not axes={axes!r}") from None
    if len(listed) != 2:
        raise ValueError(f"a 2-D transform needs exactly 2 axes, not axes={axes!r}")
    return listed[0], listed[1]


def axis_length(shape: Sequence[int], axis: int) -> int:
    """Return the length of an axis that is to be transformed, which must not be 0."""
    if (n := plain_length(shape[axis])) == 0:
        raise ValueError(f"cannot transform axis {axis} of shape {tuple(shape)}: its length is 0")
    return n


def distinct_shapes(shapes: Sequence[Sequence[int] | None]) -> list[tuple[int, ...]]:
    """List the shapes that occur. A set would not do, since PyTorch's symbolic lengths cannot be hashed."""
    found: list[tuple[int, ...]] = []
    for shape in shapes:
        if shape is not None and tuple(shape) not in found:
            found.append(tuple(shape))
    return found


def useful_depth(n: int, taps: int) -> int:
    """Return ⌊log₂(n / (taps − 1))⌋, or 0 for a shorter signal."""
    return max((n // (taps - 1)).bit_length() - 1, 0)


def depth(level: int | None, shape: Sequence[int], work: Sequence[Axis]) -> int:
    """Return the number of levels, by default the most at which some coefficient is clear of the edges."""
    useful = min([useful_depth(axis_length(shape, axis.position), axis.taps) for axis in work])
    if level is None:
        return useful
    level = integer("level", level, 0, MAX_LEVEL)
    if level > useful:
        warn(f"Level value of {level} is too high: past {useful}, every coefficient feels the edges")
    return level


def detail_count(axes: int) -> int:
    """Return the number of details in a level along so many axes."""
    if axes > MAX_AXES:
        raise ValueError(
            f"{axes} axes give 2**{axes} bands a level, past the limit of 2**{MAX_AXES}; name fewer in axes="
        )
    return 2**axes - 1


def by_level(bands: Sequence[Array], count: int) -> list[Sequence[Array]]:
    """Group the details in an engine's list, `count` to a level, with the levels in reverse order."""
    return [bands[first : first + count] for first in range(len(bands) - count, 0, -count)]


@cache
def band_keys(count: int) -> tuple[str, ...]:
    """Return "aa", "ad", "da", "dd" or their like, in the order of an engine's bands."""
    detail_count(count)
    return tuple(map("".join, itertools.product("ad", repeat=count)))


def key_length(levels: Sequence[Any]) -> int | None:
    """Check dictionaries of bands, and return how many axes their keys name (None if they have no keys)."""
    for bands in levels:
        if not isinstance(bands, Mapping):
            raise ValueError(f"each level must be a dict of bands with keys such as 'ad', not a {type(bands).__name__}")
    keys = {key for bands in levels for key in bands}
    if not all(isinstance(key, str) and key and not key.strip("ad") for key in keys) or len(set(map(len, keys))) > 1:
        raise ValueError(f"band keys must be strings of 'a' and 'd' of one length, not {sorted(map(str, keys))}")
    return len(keys.pop()) if keys else None


def from_triple(bands: Any) -> list[Array]:
    """Reorder (horizontal, vertical, diagonal) into an engine's order."""
    if not isinstance(bands, list | tuple) or len(bands) != 3:
        raise ValueError(f"each level of 2-D details must be a tuple (cH, cV, cD), not this {type(bands).__name__}")
    return [bands[1], bands[0], bands[2]]


def to_triple(bands: Sequence[Array]) -> tuple[Array, Array, Array]:
    """The reverse of `from_triple`."""
    return bands[1], bands[0], bands[2]


def coefficient_list(coeffs: Any) -> Sequence[Any]:
    """Check the outer container of a multi-level result."""
    if not isinstance(coeffs, (list, tuple)):
        raise ValueError(f"coeffs must be a list or tuple of levels, not a {type(coeffs).__name__}")
    if not coeffs:
        raise ValueError("coeffs is empty; it needs at least the approximation")
    return coeffs


def setting(values: Array, name: str) -> Array:
    """Return as NumPy's an array that shapes the work itself, and so has no gradient."""
    plain = to_host(values)
    if needs_gradient(values):
        warn(f"{name} gets no gradient; pass a tensor that does not need one, as from detach()")
    return plain
