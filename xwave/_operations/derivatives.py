"""The derivatives of an operation for the inputs in which it is not linear.

By default the array library derives them from the plain form of the operation. An engine may have a kernel for a
`Gradient`, under the name of the operation's with "_gradient" after it.
"""

from dataclasses import dataclass, replace
from typing import Any

from . import Layout, Operation, Spec


@dataclass(frozen=True)
class _Derivative(Operation):
    of: Any  # an operation
    count: int  # of its inputs, which come first here too
    wanted: tuple[int, ...]  # some of those

    @property
    def shared(self) -> int:  # type: ignore[override]
        return self.of.shared

    @property
    def linear_from(self) -> int:  # type: ignore[override]
        return self.count

    @property
    def is_light(self) -> bool:  # type: ignore[override]
        return self.of.is_light

    def batched(self) -> "_Derivative | None":
        inner = self.of.batched()
        return replace(self, of=inner) if inner and min(self.wanted) >= self.shared else None

    def _layouts(self, inputs: tuple[Spec, ...]) -> tuple[Layout, list[tuple[int, ...]]]:
        inner = self.of.layout(*inputs[: self.count])
        return inner, [inner.inputs[i] for i in self.wanted]


@dataclass(frozen=True)
class Tangent(_Derivative):
    """Map the inputs, and changes of the wanted ones, to the changes of the results."""

    def results(self, *inputs: Spec) -> list[Spec]:
        return self.of.results(*inputs[: self.count])

    def layout(self, *inputs: Spec) -> Layout:
        inner, wanted = self._layouts(inputs)
        return Layout([*inner.inputs, *wanted], inner.results)

    def adjoint(self, *inputs: Spec) -> "Gradient":
        return Gradient(self.of, self.count, self.wanted, False)


@dataclass(frozen=True)
class Gradient(_Derivative):
    """Map the inputs, and cotangents of the results, to the cotangents of the wanted inputs.

    The two libraries that differentiate disagree on complex numbers, and a derivative follows its library. So this is
    the transpose of `Tangent` for JAX, and for PyTorch its `conjugate` transpose.
    """

    conjugate: bool

    def kernel(self) -> tuple[type, str]:
        return type(self.of), "_gradient"

    def results(self, *inputs: Spec) -> list[Spec]:
        return [inputs[i] for i in self.wanted]

    def layout(self, *inputs: Spec) -> Layout:
        inner, wanted = self._layouts(inputs)
        return Layout([*inner.inputs, *inner.results], wanted)

    def adjoint(self, *inputs: Spec) -> Tangent:
        return Tangent(self.of, self.count, self.wanted)
