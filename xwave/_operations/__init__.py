"""Operations: one typed record for each kind of work. Calling a record on arrays does the work.

A record says what the work is, and nothing of who does it. Engines compute it, and bridges carry it to them from JAX,
PyTorch and Dask, knowing only what `Operation` declares.
"""

import importlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from .._backends import Array
from .._backends.halves import is_half

Axes: TypeAlias = tuple[int, ...]
# job(inputs, out) does one operation on inputs of one shape and dtype, into the arrays `out` unless that is None.
Job: TypeAlias = Callable[[Sequence[Array], Sequence[Array] | None], Sequence[Array]]


class Spec(NamedTuple):
    """What is known of an array before it exists. The lengths of a batch may be symbolic."""

    shape: tuple[Any, ...]
    dtype: np.dtype[Any]


def specs_of(arrays: Sequence[Any]) -> list[Spec]:
    """Describe arrays whose dtypes are NumPy's."""
    return [Spec(x.shape, x.dtype) for x in arrays]


class Layout(NamedTuple):
    """For each input and each result, the axes of one item. The others are the batch, in one order in all of them.

    An input may have length 1 along an axis of the batch, and then serves all items.
    """

    inputs: Sequence[Axes]
    results: Sequence[Axes]


def batch_axes(ndim: int, item: Axes) -> list[int]:
    return [axis for axis in range(ndim) if axis not in item and axis - ndim not in item]


class Operation:
    """A subclass is a frozen dataclass of plain values, whose `repr` tells it from any other."""

    shared: ClassVar[int] = 0  # so many first inputs, such as taps, have no batch
    linear_from: ClassVar[int | None] = None  # it is linear in its inputs from this one on
    composite: ClassVar[bool] = False  # its portable function calls other operations
    elementwise: ClassVar[bool] = False  # a compiler does best to fuse it with its neighbours
    is_light: ClassVar[bool] = False  # it holds no table and its job is quick, so that is kept for later calls
    has_joint_gradient: ClassVar[bool] = False  # one `Gradient` had best serve all its linear inputs too
    local: ClassVar[bool] = False  # its portable function needs only neighbouring chunks of a Dask array

    def results(self, *inputs: Spec) -> list[Spec]:
        raise NotImplementedError

    def item_axes(self) -> Axes:
        """Return the axes of an item, for the default `layout`. Those that count from the end suit `batched`."""
        return ()

    def layout(self, *inputs: Spec) -> Layout:
        items = [tuple(range(len(x.shape))) if i < self.shared else self.item_axes() for i, x in enumerate(inputs)]
        return Layout(items, [self.item_axes()] * len(self.results(*inputs)))

    def batched(self) -> "Operation | None":
        """Return the operation for inputs with one more axis in front, except the shared ones; None if none will do."""
        return self

    def batch_starts(self, *inputs: Spec) -> tuple[list[int], list[int]]:
        """Return the first axis of the batch in each input that has one, and in each result."""
        layout, sides = self.layout(*inputs), (inputs[self.shared :], self.results(*inputs))
        given, made = (
            [batch_axes(len(x.shape), item)[0] for x, item in zip(side, items, strict=True)]
            for side, items in zip(sides, (layout.inputs[self.shared :], layout.results), strict=True)
        )
        return given, made

    def adjoint(self, *inputs: Spec) -> "Operation":
        """Return, for a linear operation, the one from cotangents of its results to those of its linear inputs.

        It takes the same inputs before those. With complex numbers, it is the adjoint for Re⟨a, b⟩.
        """
        raise NotImplementedError

    def reordered(self, arrays: Sequence[Array]) -> Sequence[Array]:
        """Convert between the order of the results or linear inputs here and their order in the adjoint."""
        return arrays

    def transpose(self, *inputs: Spec) -> "Operation":
        """Like `adjoint`, for Re Σ a·b, as JAX wants it. They differ only where the weights are complex."""
        return self.adjoint(*inputs)

    def keeps_inputs(self) -> bool:
        """Tell whether a `Gradient` may count on inputs that have not changed in place. If not, it is given copies."""
        return False

    def is_static(self) -> bool:
        """Tell whether the fields hold no array. If they do, only the portable function can take the operation."""
        return True

    def kernel(self) -> tuple[type, str]:
        """Return the record after which engines name their kernel, and what follows that name."""
        return type(self), ""

    def prepare(self, *inputs: Array) -> Job:
        """Return the job for arrays like these, which are of one library."""
        return _bridges().prepare(self, inputs)

    def __call__(self, *inputs: Array, out: Sequence[Array] | None = None) -> Sequence[Array]:
        return _bridges().prepare(self, inputs)(inputs, out)


@cache
def _bridges() -> Any:
    """Engines and bridges import the records, so this one step up is taken as the first operation runs."""
    return importlib.import_module("xwave._bridges")


def call_signature(arrays: Sequence[Any], arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """Return a key that is equal for calls on NumPy arrays that the same job can serve, or None."""
    return _bridges().call_signature(arrays, arguments)


def tensor_signature(arrays: Sequence[Any]) -> tuple[Any, ...] | None:
    """Return what completes that key for PyTorch's tensors, or None."""
    return _bridges().tensor_signature(arrays)


def room_for(result: Spec) -> Array:
    """Return a NumPy array to give an operation as `out`, in the memory that it would have chosen."""
    return _bridges().room_for(result)


def from_end(axis: int, ndim: int) -> int:
    return axis % ndim - ndim


def resized(shape: Sequence[Any], axes: Sequence[int], lengths: Sequence[Any]) -> tuple[Any, ...]:
    result = list(shape)
    for axis, n in zip(axes, lengths, strict=True):
        result[axis] = n
    return tuple(result)


def inserted(shape: Sequence[Any], axis: int, length: int) -> tuple[Any, ...]:
    """Return `shape` with a new axis just before `axis`."""
    return (*shape[:axis], length, *shape[axis:])


def without(shape: Sequence[Any], axis: int) -> tuple[Any, ...]:
    return tuple(n for i, n in enumerate(shape) if i != axis % len(shape))


def real_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the real type in which arrays of a floating `dtype` are computed."""
    return np.dtype(np.float32) if is_half(dtype) else np.finfo(dtype).dtype


def complex_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.result_type(dtype, np.complex64)
