"""What is made from the rows of the time-frequency transform."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._backends import Array
from . import Axes, Layout, Operation, Spec
from .spectra import Scalogram


@dataclass(frozen=True)
class Squeezing(Operation):
    """Map (c, slopes) to the synchrosqueezed rows, after Daubechies, Lu and Wu.

    Each coefficient moves to the row whose `omega` is nearest to its frequency Re(slopes/c), keeping Σ weights·c. One
    whose frequency has no row stays where it is: those would add up to a false ridge on the first or the last.
    """

    omega: tuple[float, ...]
    weights: tuple[float, ...]

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]

    def item_axes(self) -> Axes:
        return (-2, -1)

    def intervals(self) -> tuple[Array, Array]:
        """Return the rows by rising frequency, and the borders around them. The outer ones lie half a step out."""
        order, distinct = np.argsort(self.omega, kind="stable"), np.unique(self.omega)
        rising, steps = np.sort(self.omega), np.sqrt(distinct[1:] / distinct[:-1]) if len(distinct) > 1 else [1.0]
        return order, np.r_[rising[0] / steps[0], np.sqrt(rising[:-1] * rising[1:]), rising[-1] * steps[-1]]


@dataclass(frozen=True)
class Coherence(Operation):
    """Map signals x and y, with peaks of at most 1, to (..., 2, rows, n): their squared coherence, and their phase.

    With a and b their rows, those are |S(a·b*)|² / (S|a|² · S|b|²), or 0 where a power is lost in rounding; and the
    angle of a·b*. S is a Gaussian in time, of each row's `sigma` in samples, and then the matrix `box` across rows.
    """

    name: str  # it determines the two functions
    rows: Callable[[int, int], Scalogram] = field(compare=False, repr=False)  # from a start to a stop
    box: Callable[[], Array] = field(compare=False, repr=False)
    sigma: tuple[float, ...]
    single: bool  # the result is float32, whatever the signals are

    composite = True

    def results(self, *inputs: Spec) -> list[Spec]:
        *batch, n = inputs[0].shape
        return [Spec((*batch, 2, len(self.sigma), n), np.dtype("f" if self.single else "d"))]

    def layout(self, *inputs: Spec) -> Layout:
        return Layout([(-1,)] * 2, [(-3, -2, -1)])


def faintest(loudest: Array, eps: float) -> Array:
    """Return the least power that counts in a row. An FFT rounds relative to its loudest part."""
    return 100 * eps * loudest + (4 * eps) ** 2
