"""The quincunx transform in the core, both levels in one pass."""

from collections.abc import Sequence

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec, specs_of
from ..._operations.quincunx import Quincunx
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets


@kept
def _plan(op: Quincunx, *specs: Spec) -> object:
    steps, made = list(op.steps()), op.results(*specs)
    places = np.array([[(target, *term[:3]) for term in terms] for target, terms in steps], np.int64)
    weights = np.array([[term.weight for term in terms] for _, terms in steps], float)
    shapes = [x.shape for x in ((*made, *specs) if op.merges else (*specs, *made))]
    return _core.plan_quincunx(shapes, specs[0].dtype.num, places, weights, op.gains(), op.merges, op.dual)


def prepare_quincunx(op: Quincunx, *specs: Spec) -> Job:
    plan, made = _plan(op, *specs_of(specs)), op.results(*specs)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        threads = threads_for(inputs[-1].nbytes)
        return delivered(_core.quincunx(plan, threads, list(map(contiguous, inputs)), out and targets(made, out)), out)

    return job
