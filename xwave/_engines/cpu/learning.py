"""A level with learned taps. They change at each step, so a job has all but them ready."""

from collections.abc import Sequence

from ..._backends import Array
from ..._backends.workers import threads_for
from ..._operations import Job, Spec
from ..._operations.derivatives import Gradient
from ..._operations.learning import Learned
from ..._operations.stacking import Stacking
from ..shared.levels import delivered
from . import _core
from .correlation import prepare_taps_gradient
from .memory import empty, targets
from .programs import compiler
from .stacking import band_views, is_woven


def prepare_learned(op: Learned, *specs: Spec) -> Job:
    of, data, results, way = op.of, specs[op.shared :], op.results(*specs), -1 if op.flipped else 1
    woven = is_woven(of, *data)
    program, places = compiler(of.first_shape(data), data[0].dtype, of.plan, of.inverse, False, woven)
    views = band_views(of, len(data if of.inverse else results))

    def bands(arrays: Sequence[Array]) -> Sequence[Array]:
        return arrays if woven else list(map(views(arrays).__getitem__, places))

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        taps, given, out = inputs[: op.shared], inputs[op.shared :], out or [empty(*y) for y in results]
        sides = (bands(given), out) if of.inverse else (given, bands(out))
        _core.run(program([x[:, ::way].tolist() for x in taps]), threads_for(given[0].nbytes + out[0].nbytes), *sides)
        return out

    return job


def prepare_learned_gradient(gradient: Gradient, *specs: Spec) -> Job | None:
    if specs[-1].dtype.kind != "f":
        return None
    op, count, wanted = gradient.of, gradient.count, gradient.wanted
    of_taps, data = prepare_taps_gradient(op, specs[op.shared :]), specs[op.shared : count]
    adjoint = prepare_learned(op.adjoint(*specs[:count]), *specs[: op.shared], *op.reordered(specs[count:]))
    views = band_views(op.of, len(data)) if op.of.inverse else list
    in_one_sweep = not isinstance(op.of, Stacking) or op.of.place <= min(op.of.item_axes())

    def job(inputs: Sequence[Array], out: Sequence[Array] | None) -> Sequence[Array]:
        taps, given = inputs[: op.shared], [y for i, y in zip(wanted, out or (), strict=False) if i >= op.shared]
        of_data = targets(data, given) if wanted[-1] >= op.shared else []
        if of_data and not in_one_sweep:
            adjoint([*taps, *op.reordered(inputs[count:])], op.reordered(of_data))
        found = [*of_taps(taps, inputs[op.shared :], views(of_data) if of_data and in_one_sweep else ()), *of_data]
        return delivered([found[i] for i in wanted], out)

    return job
