"""Thresholds, their gradients, and the median."""

from collections.abc import Sequence

from ..._operations import Job, Spec
from ..._operations.derivatives import Gradient
from ..._operations.shrinkage import MedianSize, Threshold
from . import formulas, medians
from .buffers import Buffer
from .programs import listing

_GRADUAL = "size < t ? substitute : size <= t || size == 0 ? real(0) : x * (1 - {})"
_RULES = {
    "soft": _GRADUAL.format("t / size"),
    "garrote": _GRADUAL.format("(t / size) * (t / size)"),
    "hard": "size < t ? substitute : x",
    "greater": "x < t ? other : x",
    "less": "x > t ? other : x",
    "firm": "size >= other ? x : size <= t ? real(0) : x * ((1 - t / size) * (1 + t / (other - t)))",
}
# The derivatives of each rule for real x, t and other.
_GONE, _BETWEEN = "size <= t || size == 0 ? real(0) : ", "size > t && size < other ? {} : real(0)"
_SIGN, _EXCESS, _SHARE = "real(x < 0 ? -1 : 1)", "(t / (other - t))", "((size - t) / (other - t))"
_SLOPES = {
    "soft": (_GONE + "real(1)", _GONE + f"-{_SIGN}", "real(size < t)"),
    "garrote": (_GONE + "1 + (t / x) * (t / x)", _GONE + "-2 * t / x", "real(size < t)"),
    "hard": ("real(!(size < t))", "real(0)", "real(size < t)"),
    "greater": ("real(!(x < t))", "real(0)", "real(x < t)"),
    "less": ("real(!(x > t))", "real(0)", "real(x > t)"),
    "firm": (
        f"size >= other ? real(1) : size > t ? 1 + {_EXCESS} : real(0)",
        _BETWEEN.format(f"{_SIGN} * (1 + {_EXCESS}) * ({_SHARE} - 1)"),
        _BETWEEN.format(f"-{_SIGN} * {_EXCESS} * {_SHARE}"),
    ),
}


def _threshold(op: Threshold, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    formulas.run(op.rule, _RULES[op.rule], inputs, out[0])


def prepare_threshold(op: Threshold, x: Spec, *parameters: Spec) -> Job | None:
    return listing(_threshold, op) if all(each.dtype.kind == "f" for each in parameters) else None


def _threshold_gradient(op: Gradient, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    for i, y in zip(op.wanted, out, strict=True):
        formulas.run(f"{op.of.rule}_{i}", f"({_SLOPES[op.of.rule][i]}) * g", inputs, y)


def prepare_threshold_gradient(op: Gradient, *inputs: Spec) -> Job | None:
    return listing(_threshold_gradient, op) if all(x.dtype.kind == "f" for x in inputs) else None


def _median_size(op: MedianSize, inputs: Sequence[Buffer], out: Sequence[Buffer]) -> None:
    detail, approximation = (formulas.in_order(x, medians.items_last(len(x.shape), op.axes)) for x in inputs)
    medians.run([(op, detail, approximation)], out[0])


def prepare_median_size(op: MedianSize, *_: Spec) -> Job:
    return listing(_median_size, op)
