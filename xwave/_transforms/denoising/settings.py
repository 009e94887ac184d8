"""The checked options of `denoise`, and the plans that they stand for."""

from typing import NamedTuple

from ..._backends import Array
from ..._engines import Plan
from ..._engines.dask.maps import mirrored
from ..arguments import Axis
from ..decimated.plans import analysis_plan, inverse_plan
from ..undecimated.core import undecimated_plan


class Settings(NamedTuple):
    work: tuple[Axis, ...]
    level: int
    method: str
    per_level: bool
    shift_invariant: bool

    def plans(self, shape: tuple[int, ...]) -> tuple[Plan, Plan]:
        """Return the analysis and the synthesis."""
        if not self.shift_invariant:
            return analysis_plan(shape, self.work, self.level), inverse_plan(shape, self.work, self.level)
        forward, inverse = (undecimated_plan(shape, self.work, range(self.level), False, way) for way in (False, True))
        return forward, inverse

    def with_margins(self, x: Array) -> tuple[Array, tuple[slice, ...]]:
        """The undecimated transform is periodic. Mirrored margins keep the jump where it wraps away from the data.

        Also return where `x` lies in the result.
        """
        if not self.shift_invariant:
            return x, (slice(None),) * x.ndim
        margins = {axis.position: 2 * axis.taps for axis in self.work}
        inside = (slice(margins[i], margins[i] + n) if i in margins else slice(None) for i, n in enumerate(x.shape))
        return mirrored(x, margins), tuple(inside)
