"""Run a plan whose taps are complex as real passes, so that every engine can: f = Re f + i·Im f."""

from collections.abc import Sequence

import numpy as np

from .._backends import Array, constant, is_complex, namespace
from .plan import Pass, Plan, Taps
from .plan.levels import Run, axis_by_axis


def are_complex(taps: Taps) -> bool:
    return isinstance(taps[0], complex) if isinstance(taps, tuple) else is_complex(taps)


def _parts(taps: Taps) -> tuple[Taps, Taps]:
    if isinstance(taps, tuple):
        return tuple(tap.real for tap in taps), tuple(tap.imag for tap in taps)
    return namespace(taps).real(taps), namespace(taps).imag(taps)


@np.errstate(all="ignore")
def run_complex(run: Run, inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    xp, dtype = namespace(inputs[0]), constant(0j, inputs[0]).dtype

    def one_pass(p: Pass, *arrays: Array) -> Sequence[Array]:
        if not (are_complex(p.lo) or are_complex(p.hi)):
            return run(arrays, ((p,),), inverse)
        parts = zip(_parts(p.lo), _parts(p.hi), strict=True)
        re, im = (run(arrays, ((p._replace(lo=lo, hi=hi),),), inverse) for lo, hi in parts)
        return [
            xp.astype(a, dtype, copy=False) + 1j * xp.astype(b, dtype, copy=False) for a, b in zip(re, im, strict=True)
        ]

    return axis_by_axis(lambda x, p: one_pass(p, x), lambda lo, hi, p: one_pass(p, lo, hi)[0], inputs, plan, inverse)
