"""The quincunx transform in the core, two levels in each pass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._kept import kept
from ..._operations import Job, Spec, specs_of
from ..._operations.quincunx import Quincunx
from ..shared.levels import delivered
from . import _core
from .memory import contiguous, targets

_DIAMOND = [1] * 4 + [5] * 8  # the squared distances of the taps that src/kernels/diamond.hpp takes


def _described(stage: Quincunx) -> tuple[Array, Array, list[float]]:
    steps = list(stage.steps())
    places = np.array([[(target, *term[:3]) for term in terms] for target, terms in steps], np.int64)
    return places, np.array([[term.weight for term in terms] for _, terms in steps], float), stage.gains()


@kept
def _plan(op: Quincunx, *specs: Spec) -> object:
    taps, made = tuple(sorted(op.taps, key=lambda tap: tap[0] ** 2 + tap[1] ** 2)), op.results(*specs)
    is_diamond = op.symmetric and [a * a + b * b for a, b, _ in taps] == _DIAMOND
    stages = list(map(_described, replace(op, taps=taps).stages()))
    shapes = [x.shape for x in ((*made, *specs) if op.merges else (*specs, *made))]
    return _core.plan_quincunx(shapes, specs[0].dtype.num, stages, op.merges, op.dual, is_diamond)


def prepare_quincunx(op: Quincunx, *specs: Spec) -> Job:
    plan, made = _plan(op, *specs_of(specs)), op.results(*specs)

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        threads = threads_for(inputs[-1].nbytes)
        return delivered(_core.quincunx(plan, threads, list(map(contiguous, inputs)), out and targets(made, out)), out)

    return job
