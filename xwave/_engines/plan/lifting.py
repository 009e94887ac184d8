"""The description of lifting that an engine receives."""

from typing import NamedTuple

FRACTION_BITS = 12


class Step(NamedTuple):
    """Add Σ_j weights[j] · other[i + first + j] to sample i of one half: the even samples (0) or the odd (1).

    For integers the weights are in fixed point, and the step adds ⌊(that sum + bias) / 2^FRACTION_BITS⌋.
    """

    target: int
    first: int
    weights: tuple[float, ...]
    bias: int = 2 ** (FRACTION_BITS - 1)


class Scheme(NamedTuple):
    """Steps on the two halves of a signal, which are then multiplied by `gains`. Half `low` is the approximation.

    The signal is `mirrored` about its end samples; or else, as for Haar, an odd one repeats its last.
    """

    steps: tuple[Step, ...]
    gains: tuple[float, float]
    low: int = 0
    mirrored: bool = True

    @property
    def halo(self) -> int:
        """The pairs of samples on each side that an output can depend on."""
        return sum(max(-step.first, step.first + len(step.weights) - 1) for step in self.steps)

    def for_integers(self) -> "Scheme":
        steps = (s._replace(weights=tuple(round(w * 2**FRACTION_BITS) for w in s.weights)) for s in self.steps)
        return self._replace(steps=tuple(steps), gains=(1, 1))
