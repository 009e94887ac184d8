"""Filtering, and then stacking; or the reverse."""

from collections.abc import Sequence

from ..._backends import Array, namespace
from ..._operations.filtering import Filtering, select
from ..._operations.stacking import Stacking


def stacking(op: Stacking, *inputs: Array) -> Sequence[Array]:
    if op.inverse:
        return Filtering(op.plan, True)(*op.bands(inputs, select))
    bands, xp = Filtering(op.plan, False)(*inputs), namespace(inputs[0])
    stacks = [xp.stack([bands[j * len(op.order) + i] for i in op.order], axis=op.place) for j in range(len(op.plan))]
    return stacks if op.is_whole else [bands[0], *stacks]
