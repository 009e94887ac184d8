"""The quincunx transform, by sums of slices."""

from collections.abc import Sequence

from ..._backends import Array
from ..._operations.quincunx import Quincunx, Term
from ..._signals.sums import weighted_sum
from ..shared.quincunx import on_planes


def _stencil(x: Array, terms: Sequence[Term], shape: tuple[int, int]) -> Array:
    return weighted_sum((w, x[..., i : i + shape[0], j : j + shape[1]]) for _, i, j, w in terms)


def quincunx(op: Quincunx, *inputs: Array) -> list[Array]:
    return on_planes(op, inputs, _stencil)
