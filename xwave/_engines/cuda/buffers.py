"""Arrays on a GPU as a job sees them: their shapes and strides, in memory that does not exist yet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._operations import without
from ..._operations.filtering import Filtering

ALIGNMENT = 16  # bytes, of the widest load


class Layout(NamedTuple):
    """What a job must know of an input. Strides count its elements."""

    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]
    aligned: bool = True
    by_value: bool = False  # it is one real number on the host

    @classmethod
    def contiguous(cls, shape: Sequence[int], dtype: np.dtype[Any]) -> "Layout":
        return cls(tuple(shape), dense_strides(shape, range(len(shape))), dtype)


@dataclass(eq=False)
class Memory:
    """An input's, a result's, or a block of scratch. All of one job share its list of `launches`."""

    launches: list[Any] = field(repr=False)
    size: int = 0  # bytes, for scratch
    aligned: bool = True
    by_value: bool = False


def dense_strides(shape: Sequence[int], order: Sequence[int]) -> tuple[int, ...]:
    """Return those of an array whose axes lie in `order`, from the outermost."""
    return tuple(math.prod(shape[i] for i in order[order.index(axis) + 1 :]) for axis in range(len(shape)))


class Buffer(NamedTuple):
    memory: Memory
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]
    offset: int = 0  # bytes

    @property
    def order(self) -> list[int]:
        """The axes from the outermost in memory. If some are broadcast, that is just their order."""
        long = [axis for axis, n in enumerate(self.shape) if n > 1]
        if not all(self.strides[axis] for axis in long):
            return list(range(len(self.shape)))
        by_stride = iter(sorted(long, key=lambda axis: -abs(self.strides[axis])))
        return [next(by_stride) if n > 1 else axis for axis, n in enumerate(self.shape)]

    @property
    def extent(self) -> int:
        """A bound on the offsets of its elements, and on their number."""
        return sum(n * abs(stride) for n, stride in zip(self.shape, self.strides, strict=True)) + math.prod(self.shape)

    def scratch(self, shape: Sequence[int], dtype: Any = None, order: Sequence[int] | None = None) -> "Buffer":
        """Return a new array of this job. By default it has the dtype of this one, and its axes in the same order."""
        dtype, order = self.dtype if dtype is None else np.dtype(dtype), self.order if order is None else order
        memory = Memory(self.memory.launches, math.prod(shape) * dtype.itemsize)
        return Buffer(memory, tuple(shape), dense_strides(shape, order), dtype)

    def as_real(self) -> "Buffer":
        """View a complex array as a real one with a last axis of length 2."""
        if self.dtype.kind != "c":
            return self
        strides = (*(2 * stride for stride in self.strides), 1)
        return self._replace(shape=(*self.shape, 2), strides=strides, dtype=np.finfo(self.dtype).dtype)

    def part(self, axis: int, start: int, count: int, step: int = 1) -> "Buffer":
        shape, strides = list(self.shape), list(self.strides)
        shape[axis], strides[axis] = count, step * strides[axis]
        offset = self.offset + start * self.strides[axis] * self.dtype.itemsize
        return self._replace(shape=tuple(shape), strides=tuple(strides), offset=offset)

    def select(self, axis: int, i: int) -> "Buffer":
        return self.part(axis, i, 1)._replace(shape=without(self.shape, axis), strides=without(self.strides, axis))

    def broadcast(self, shape: Sequence[int]) -> "Buffer":
        own = zip(self.shape, self.strides, strict=True) if self.shape else [(1, 0)] * len(shape)
        return self._replace(shape=tuple(shape), strides=tuple(0 if n == 1 else stride for n, stride in own))

    def has_runs(self, axis: int, count: int) -> bool:
        """Tell whether each `count` samples along `axis`, from a multiple of that on, are one aligned whole."""
        run = min(count, ALIGNMENT // self.dtype.itemsize)
        others = (stride for i, stride in enumerate(self.strides) if i != axis and self.shape[i] > 1)
        aligned = self.memory.aligned and self.offset % (run * self.dtype.itemsize) == 0
        return count == 1 or (aligned and self.strides[axis] == 1 and all(stride % run == 0 for stride in others))


def signal_and_bands(op: Filtering, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> list[Buffer]:
    (signal,), bands = (out, inputs) if op.inverse else (inputs, out)
    return [x.as_real() for x in (signal, *op.bands(bands, Buffer.select))]


def merged_axes(buffers: Sequence[Buffer], order: Sequence[int], apart: Sequence[int] = ()) -> list[list[int]]:
    """Group the axes in `order` that one stride serves in each buffer. Groups and their axes go from the innermost.

    Those `apart` stay alone. The buffers are equally long along the others, which are left out if that length is 1.
    """
    groups: list[list[int]] = []
    for axis in reversed(order):
        if axis not in apart and buffers[0].shape[axis] == 1:
            continue
        inner = groups[-1][-1] if groups else None
        joins = inner is not None and axis not in apart and inner not in apart
        if joins and inner is not None and all(x.strides[axis] == x.strides[inner] * x.shape[inner] for x in buffers):
            groups[-1].append(axis)
        else:
            groups.append([axis])
    return groups


class Dims:
    """The axes of some buffers as a kernel walks over them: from the innermost in `order`, and as few as will do."""

    def __init__(self, buffers: Sequence[Buffer], order: Sequence[int], apart: Sequence[int] = ()) -> None:
        self._groups = merged_axes(buffers, order, apart) or [[]]
        self._lengths = [math.prod(buffers[0].shape[axis] for axis in group) for group in self._groups]
        self.count = len(self._groups)

    def place(self, axis: int) -> int:
        return self._groups.index([axis])

    def extents(self, changed: dict[int, int] | None = None) -> list[int]:
        """Return the lengths, with those of some axes that are apart `changed`."""
        places = {self.place(axis): n for axis, n in (changed or {}).items()}
        return [places.get(i, n) for i, n in enumerate(self._lengths)]

    def strides(self, x: Buffer) -> list[int]:
        return [x.strides[group[0]] if group else 0 for group in self._groups]
