"""The quincunx transform in the core, both levels in one pass."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec
from ..._operations.quincunx import Quincunx
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets


@kept
def _tables(op: Quincunx) -> tuple[Array, Array, list[float]]:
    steps = list(op.steps())
    places = np.array([[(target, *term[:3]) for term in terms] for target, terms in steps], np.int64)
    return places, np.array([[term.weight for term in terms] for _, terms in steps], float), op.gains()


def prepare_quincunx(op: Quincunx, *specs: Spec) -> Job:
    tables, made = _tables(op), op.results(*specs)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        given, results = list(map(contiguous, inputs)), targets(made, out)
        image, *bands = (*results, *given) if op.merges else (*given, *results)
        arrays = image.reshape(-1, op.rows, op.columns), *(band.reshape(-1) for band in bands)
        _core.quincunx(arrays, *tables, op.merges, op.dual, threads_for(image.nbytes))
        return delivered(results, out)

    return job
