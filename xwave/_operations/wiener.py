"""The method "wiener" of `denoise`: a first estimate, the pilot, and then Wiener's gains from it.

The two steps that have kernels take data in units of the noise's deviation. All constants were fitted together.
"""

from dataclasses import dataclass
from typing import NamedTuple

from . import Axes, Operation, Spec
from .plans import Taps


class Pair(NamedTuple):
    """The analysis filters of an orthonormal bank."""

    lo: Taps
    hi: Taps


@dataclass(frozen=True)
class Wiener(Operation):
    """Map (x, σ), with one σ for each item, to the estimate. The axes count from the end.

    Along one axis, the `banks` are two for the pilot and two for the gains, and the results of each two are averaged.
    Along several, they are the dual tree's: of its first level, and of its trees a and b. It runs on the last two of
    `axes`, and Haar's transform along the others.
    """

    axes: Axes
    banks: tuple[Pair, ...]
    levels: int
    others: tuple[int, ...] = ()  # the levels along each of the other axes
    blocks: tuple[int, ...] = ()  # those of `HaarWiener` along each axis

    composite = True

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]

    def item_axes(self) -> Axes:
        return self.axes

    def reaches(self) -> list[tuple[int, int]]:
        """Return for each axis how far a sample has an effect, and the period in which shifts of the data are alike."""
        taps, scale = [len(bank.lo) - 1 for bank in self.banks], 2**self.levels
        if len(self.axes) == 1:
            return [((max(taps[:2]) + max(taps[2:])) * (scale - 1) + (SHORT_WINDOW + LONG_WINDOW) * scale // 4, 1)]
        of_trees = taps[0] + 1 + taps[1] * (scale - 2) + TreeShrink.window // 2 * scale
        of_pilot = [*((2**n - 1, 2**n) for n in self.others), *[(of_trees, scale)] * 2]
        return [(reach + 2**n - 1, period) for (reach, period), n in zip(of_pilot, self.blocks, strict=True)]


SHORT_WINDOW, LONG_WINDOW = 4, 32  # the details around one that tell a burst, and a dense signal, from noise


@dataclass(frozen=True)
class TreeShrink(Operation):
    """Shrink one level of the dual tree. The inputs are its trees aa, ab, ba and bb, and then any of their parents.

    The last two axes are the plane. The complex details are z = (aa ∓ bb + i(ba ± ab))/2. With m the mean of |z|² over
    a square `window`, and p the parent, each is scaled by v/(v + 1), where v = max(m − floor, 0)·(|z|² + kinship·|p|²)
    / knee. That is a smooth form of Sendur and Selesnick's "Bivariate shrinkage with local variance estimation".
    """

    shift: int  # the parent of sample i is (i + shift) // 2

    window, floor, kinship, knee = 7, 1.05, 0.3, 6.5

    def keeps_inputs(self) -> bool:
        return True

    def results(self, *inputs: Spec) -> list[Spec]:
        return list(inputs[:4])

    def item_axes(self) -> Axes:
        return (-2, -1)


@dataclass(frozen=True)
class HaarWiener(Operation):
    """Map (x, pilot) to the estimate, by the undecimated Haar transform on the blocks that lie inside the data.

    The `axes` are the last two or three, and each takes part in its first `levels`.
    Where the pilot's detail is v, in an orthonormal basis, that of x is
    scaled by g = v²/(v² + knee). The blocks that cover a sample have the weights 1/(1 + doubt·Σg)², so those without an
    edge count most. The result is the `share` of the way from the pilot to this estimate.
    """

    axes: Axes
    levels: tuple[int, ...]

    knee, doubt, share = 1.5, 3.0, 0.68

    def keeps_inputs(self) -> bool:
        return True

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[0]]

    def item_axes(self) -> Axes:
        return self.axes

    def axes_by_level(self) -> list[list[int]]:
        return [
            [axis for axis, n in zip(self.axes, self.levels, strict=True) if j < n] for j in range(max(self.levels))
        ]
