"""A stream's next step."""

from dataclasses import dataclass

from . import Axes, Operation, Spec
from .filtering import Filtering


@dataclass(frozen=True)
class Resumed(Operation):
    """Map (block, history) to the analysis `of` the history and then the block, along their last axis.

    It is decimated, in mode "zero". The history may be empty.
    """

    of: Filtering

    composite = True

    def joined(self, block: Spec, history: Spec) -> Spec:
        return Spec((*block.shape[:-1], history.shape[-1] + block.shape[-1]), block.dtype)

    def results(self, *inputs: Spec) -> list[Spec]:
        return self.of.results(self.joined(*inputs))

    def item_axes(self) -> Axes:
        return (-1,)

    def batched(self) -> "Resumed":
        return Resumed(self.of.batched())
