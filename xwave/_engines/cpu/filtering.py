"""Choose how a plan goes through the core: whole, in tiles, or one axis at a time."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._backends import Array
from ..._kept import kept
from ..._operations import Job, Spec
from ..._operations.filtering import Filtering, LearnedPass
from ..._operations.plans import Plan
from ..shared.levels import axis_by_axis, delivered
from .programs import compiled

if TYPE_CHECKING:  # a script on NumPy starts faster without it
    from ..._operations.derivatives import Gradient


def _pass_by_pass(plan: Plan, inverse: bool, inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
    results = axis_by_axis(
        lambda x, p: run([x], ((p,),), False), lambda lo, hi, p: run([lo, hi], ((p,),), True)[0], inputs, plan, inverse
    )
    return delivered(results, out)


@kept
def prepare(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job:
    """Return the job for a first input of this shape and dtype."""
    axes = [p.axis for p in plan[0]]
    # The core goes by rising axis. Haar keeps the order that it was given, so as to round like PyWavelets.
    if axes != sorted(axes) and all(p.length == 2 for p in plan[0]) and dtype.itemsize > 2:
        return partial(_pass_by_pass, plan, inverse)
    if len(axes) == 1 and len(plan) > 1 and plan[0][0].step == 2:
        from . import long_rows  # a script on images starts faster without it

        if tiled := long_rows.prepare(run, shape, dtype, plan, inverse):
            return tiled
    return compiled(shape, dtype, plan, inverse)


def run(inputs: Sequence[Array], plan: Plan, inverse: bool, out: Sequence[Array] | None = None) -> Sequence[Array]:
    return prepare(inputs[0].shape, inputs[0].dtype, plan, inverse)(inputs, out)


def prepare_filtering(op: Filtering, x: Spec, *_: Spec) -> Job:
    return prepare(x.shape, x.dtype, op.plan, op.inverse)


def prepare_learned_pass(op: LearnedPass, *_: Spec) -> Job:
    return lambda inputs, out: run(inputs[1:], op.with_host_taps(inputs[0]), op.inverse, out)


def prepare_learned_pass_gradient(op: "Gradient", _: Spec, *data: Spec) -> Job | None:
    from ..._operations.learning import Learned  # a script on NumPy starts faster without these
    from .correlation import prepare_taps_gradient

    if data[0].dtype.kind != "f":
        return None
    gradient = prepare_taps_gradient(Learned(Filtering(op.of.plan, op.of.inverse), op.of.flipped), data)
    return lambda inputs, out: delivered(gradient(inputs[:1], inputs[1:]), out)
