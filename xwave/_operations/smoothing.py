"""A level of the à trous transform."""

from dataclasses import dataclass

from . import Axes, Operation, Spec


@dataclass(frozen=True)
class Smoothing(Operation):
    """Map x to (y, x − y), where y is x convolved along each of `axes`, which count from the end.

    The `taps` are odd in number, are centred, and lie `dilation` apart. `mode` continues x.
    """

    axes: Axes
    taps: tuple[float, ...]
    dilation: int
    mode: str

    @property
    def reach(self) -> int:
        return len(self.taps) // 2 * self.dilation

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]] * 2

    def item_axes(self) -> Axes:
        return self.axes
