"""Array code that is to run as one operation, though no engine has a kernel for it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from .._backends import Array
from . import Layout, Operation, Spec, complex_type, real_type


@dataclass(frozen=True)
class Routine(Operation):
    """A function of whole items, which are the last `ranks[i]` axes of input i. Those of its one result have `shape`.

    On a CPU, a bridge then runs all of it on NumPy, and Dask runs it on each chunk of the batch.
    """

    name: str  # it determines the function
    function: Callable[..., Array] = field(compare=False, repr=False)
    ranks: tuple[int, ...]
    shape: tuple[int, ...]
    real: bool  # the result is

    composite = True

    def results(self, *inputs: Spec) -> list[Spec]:
        shape, dtype = inputs[0].shape[: -self.ranks[0]] + self.shape, inputs[0].dtype
        return [Spec(shape, real_type(dtype) if self.real else complex_type(dtype))]

    def layout(self, *inputs: Spec) -> Layout:
        return Layout([tuple(range(-rank, 0)) for rank in self.ranks], [tuple(range(-len(self.shape), 0))])
