"""Each record tells the truth about its results and its batch, and a new one needs no more than a portable function."""

import sys
from dataclasses import dataclass
from types import ModuleType

import numpy as np
import pytest

from xwave import _bridges
from xwave._backends import namespace
from xwave._operations import Operation, batch_axes, specs_of

from .. import calls
from ..backends import assert_same
from .test_derivatives import CASES


@pytest.mark.parametrize("name", [*CASES, *calls.TRANSFORMS])
def test_results_and_layouts(name, rng, monkeypatch):
    seen, prepare = [], _bridges.prepare
    monkeypatch.setattr(_bridges, "prepare", lambda op, inputs: seen.append((op, inputs)) or prepare(op, inputs))
    if name in CASES:
        CASES[name][2](rng.standard_normal(CASES[name][0]))
    else:
        calls.TRANSFORMS[name](rng.standard_normal((3, 8, 12)), rng.standard_normal(4))
    monkeypatch.undo()
    for op, inputs in seen:
        if not op.is_static():
            continue
        results, specs = op(*inputs), specs_of(inputs)
        assert specs_of(results) == op.results(*specs)
        wider = [*inputs[: op.shared], *(np.stack([0 * x, x]) for x in inputs[op.shared :])]
        items = op.batched().layout(*specs_of(wider)).results
        batched = zip(op.batched()(*wider), items, strict=True)
        assert_same([y.take(1, batch_axes(y.ndim, item)[0]) for y, item in batched], list(results), 1e-12)


@dataclass(frozen=True)
class RunningSum(Operation):
    def results(self, *inputs):
        return [inputs[0]]

    def item_axes(self):
        return (-1,)


def test_a_new_operation_works_everywhere(library, monkeypatch):
    import dask.array as da

    module = ModuleType("xwave._engines.portable.test_records")
    module.running_sum = lambda op, x: [namespace(x).cumulative_sum(x * x, axis=-1)]
    monkeypatch.setitem(sys.modules, module.__name__, module)
    x = np.arange(12.0).reshape(3, 4)
    assert_same(library.call(lambda x: RunningSum()(x)[0], x), np.cumsum(x * x, -1))
    assert_same(RunningSum()(da.from_array(x, 2))[0].compute(), np.cumsum(x * x, -1))
