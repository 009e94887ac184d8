"""Stacked bands, which the core reads and writes in their places."""

from collections.abc import Sequence

from ..._backends import Array
from ..._operations import Job, Spec
from ..._operations.stacking import Stacking
from .filtering import prepare
from .memory import empty
from .programs import compiled


def prepare_stacking(op: Stacking, *inputs: Spec) -> Job:
    shape, dtype, axes = op.first_shape(inputs), inputs[0].dtype, list(op.item_axes())
    in_order = op.order == tuple(range(2 ** len(axes))) and axes == sorted(axes)
    if op.place == len(shape) and in_order and len(axes) <= 3 and dtype.kind != "c":
        return compiled(shape, dtype, op.plan, op.inverse, False, True)
    run, results, before = prepare(shape, dtype, op.plan, op.inverse), op.results(*inputs), (slice(None),) * op.place
    count = len(inputs if op.inverse else results)
    places = [
        place if type(place) is tuple else (place, ...)
        for place in op.bands(range(count), lambda j, _, i: (j, (*before, i)))
    ]

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        if op.inverse:
            return run([inputs[j][index] for j, index in places], out)
        out = out or [empty(*y) for y in results]
        run(inputs, [out[j][index] for j, index in places])
        return out

    return job
