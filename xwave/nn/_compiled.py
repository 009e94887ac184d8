"""Run a step. Under `torch.compile`, one operator serves every height and width.

An operation's plan holds the lengths of its axes, so the operator takes the step, and makes the plan as it runs.
"""

from collections.abc import Sequence
from typing import Any

import torch

from .._backends import Array
from .._bridges import memory_of
from .._bridges.torch.derivatives import cotangents_of
from .._bridges.torch.types import numpy_type
from .._engines.dispatch import engines_for
from .._operations import Spec
from ._steps import Shape, Step, band_shapes, computed, operation

_STEP = "str filters, str mode, int levels, bool inverse, bool whole, bool channels_last, bool learned"

_library = torch.library.Library("xwave", "FRAGMENT")
_library.define(f"step(Tensor[] taps, Tensor[] data, SymInt[] signal, {_STEP}) -> Tensor[]")
_library.define(f"step_backward(Tensor[] kept, Tensor[] cotangents, SymInt[] signal, {_STEP}) -> Tensor[]")


def _forward(taps: list[Array], data: list[Array], signal: Shape, *fields: Any) -> list[Array]:
    with torch.no_grad():
        return [y.contiguous() for y in computed(Step(*fields), tuple(signal), taps, data)]


def _backward(kept: list[Array], cotangents: list[Array], signal: Shape, *fields: Any) -> list[Array]:
    """If the taps are learned, `kept` has them and the data."""
    step, dtype = Step(*fields), numpy_type(cotangents[0].dtype)
    op, shapes = operation(step, tuple(signal)), [x.shape for x in kept] or _shapes(signal, step, step.inverse)
    turned = op.reordered if step.inverse else list
    specs = [Spec(tuple(shape), dtype) for shape in (*shapes[: op.shared], *turned(shapes[op.shared :]))]
    with torch.no_grad():
        found: Any = cotangents_of(op, specs, kept, [True] * len(specs), cotangents)
    return [y.contiguous() for y in (*found[: op.shared], *turned(found[op.shared :]))]


def _shapes(signal: Shape, step: Step, of_bands: bool) -> list[Shape]:
    return band_shapes(step, tuple(signal)) if of_bands else [tuple(signal)]


def _fake_forward(_: list[Array], data: list[Array], signal: Shape, *fields: Any) -> list[Array]:
    step = Step(*fields)
    return [data[0].new_empty(shape) for shape in _shapes(signal, step, not step.inverse)]


def _fake_backward(kept: list[Array], cotangents: list[Array], signal: Shape, *fields: Any) -> list[Array]:
    step = Step(*fields)
    return [torch.empty_like(x, memory_format=torch.contiguous_format) for x in kept] or [
        cotangents[0].new_empty(shape) for shape in _shapes(signal, step, step.inverse)
    ]


def _setup(ctx: Any, inputs: Any, output: Any) -> None:
    taps, data, *ctx.rest = inputs
    ctx.count = len(taps)
    ctx.save_for_backward(*(taps and [*taps, *data]))


def _gradients(ctx: Any, cotangents: list[Array]) -> tuple[Any, ...]:
    found = torch.ops.xwave.step_backward(list(ctx.saved_tensors), cotangents, *ctx.rest)
    return found[: ctx.count], found[ctx.count :], *[None] * len(ctx.rest)


_library.impl("step", _forward, "CompositeExplicitAutograd")
_library.impl("step_backward", _backward, "CompositeExplicitAutograd")
torch.library.register_fake("xwave::step", _fake_forward, lib=_library)
torch.library.register_fake("xwave::step_backward", _fake_backward, lib=_library)
torch.library.register_autograd("xwave::step", _gradients, setup_context=_setup, lib=_library)


@torch.compiler.assume_constant_result
def _has_kernels(device: Any) -> bool:
    """Without one, the gradient for taps is autograd's, which does not work inside an operator."""
    return bool({"cpu", "cuda"} & set(engines_for(memory_of(torch.empty(0, device=device)))))


@torch.compiler.assume_constant_result
def _is_exporting() -> bool:
    """If it reads the question itself, the `torch.compile` of PyTorch 2.9 always answers yes."""
    return torch.compiler.is_exporting()


def _needs_operator(step: Step, signal: Shape, x: Array) -> bool:
    """The ordinary route fixes the lengths, but works under `torch.func` and in an exported program."""
    from torch.fx.experimental.symbolic_shapes import has_static_value

    lengths = signal[1:-1] if step.channels_last else signal[2:]
    if _is_exporting() or all(has_static_value(n) for n in lengths):
        return False
    return not step.learned or (not x.is_complex() and _has_kernels(x.device))


def run(step: Step, signal: Shape, taps: Sequence[Array], data: Sequence[Array]) -> list[Array]:
    if torch.compiler.is_dynamo_compiling() and _needs_operator(step, signal, data[0]):
        return torch.ops.xwave.step(list(taps), list(data), list(signal), *step)
    return computed(step, signal, taps, data)
