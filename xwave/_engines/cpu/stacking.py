"""Stacked bands, which the core reads and writes in their places."""

from collections.abc import Callable, Sequence

from ..._backends import Array
from ..._operations import Job, Spec
from ..._operations.filtering import Filtering
from ..._operations.stacking import Stacking
from .filtering import prepare
from .memory import empty
from .programs import compiled


def is_woven(op: Filtering, *inputs: Spec) -> bool:
    """Tell whether the core takes the stack whole."""
    axes = list(op.item_axes())
    if not isinstance(op, Stacking) or op.order != tuple(range(2 ** len(axes))) or axes != sorted(axes):
        return False
    return op.place == len(op.first_shape(inputs)) and len(axes) <= 3 and inputs[0].dtype.kind != "c"


def band_views(op: Filtering, count: int) -> Callable[[Sequence[Array]], list[Array]]:
    """Return a quick `op.bands` for `count` NumPy arrays."""
    places = [
        place if type(place) is tuple else (place, ...)
        for place in op.bands(range(count), lambda j, axis, i: (j, (*[slice(None)] * axis, i)))
    ]
    return lambda arrays: [arrays[j][index] for j, index in places]


def prepare_stacking(op: Stacking, *inputs: Spec) -> Job:
    shape, dtype = op.first_shape(inputs), inputs[0].dtype
    if is_woven(op, *inputs):
        return compiled(shape, dtype, op.plan, op.inverse, False, True)
    run, results = prepare(shape, dtype, op.plan, op.inverse), op.results(*inputs)
    bands = band_views(op, len(inputs if op.inverse else results))

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        if op.inverse:
            return run(bands(inputs), out)
        out = out or [empty(*y) for y in results]
        run(inputs, bands(out))
        return out

    return job
