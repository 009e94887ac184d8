"""An operation under autograd, `torch.func` and the tracers.

Its backward is the adjoint operation, or its `Gradient`, so derivatives of any order are again operations. A tracer
sees the operator `xwave::operation`, which takes the tensors and the key of a record.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import torch

from ..._backends import Array, torch_internals
from ..._operations import Operation, Spec
from ..._operations.derivatives import Gradient
from ..kernels import digest
from .memory import OnCpu, are_ordinary, bound, computed, described, on_cpu, plain
from .types import specs_of, torch_type

library = torch.library.Library("xwave", "DEF")
library.define("operation(Tensor[] inputs, str key) -> Tensor[]", tags=(torch.Tag.pt2_compliant_tag,))
operator = torch.ops.xwave.operation.default

_recorded: dict[str, Operation] = {}  # nothing tells when a traced program is gone


def key_of(op: Operation) -> str:
    _recorded.setdefault(key := f"{type(op).__name__} {digest(op):x}", op)
    return key


def _record(key: str) -> Operation:
    if key not in _recorded:
        raise RuntimeError("this program calls xwave, and was traced in another process; use torch.export")
    return _recorded[key]


def _is_plain(inputs: Sequence[Array]) -> bool:
    return not torch_internals.is_watched() and all(type(x) in (torch.Tensor, torch.nn.Parameter) for x in inputs)


def _run(op: Operation, inputs: Sequence[Array]) -> list[Array]:
    return computed(op, inputs) if _is_plain(inputs) else operator(list(inputs), key_of(op))


def _are_followed(inputs: Sequence[Array]) -> bool:
    return torch.is_grad_enabled() and True in [x.requires_grad for x in inputs]


def _safe_from_changes(op: Operation, inputs: Sequence[Array]) -> Sequence[Array]:
    return [x.clone() for x in inputs] if op.linear_from is None and not op.keeps_inputs() else inputs


def ordinarily(op: Operation, inputs: Sequence[Array]) -> Sequence[Array] | None:
    """Do `op` on ordinary tensors, if the CPU has a kernel for it and for any gradient."""
    if not (call := on_cpu(op, inputs)):
        return None
    if not _are_followed(inputs):
        return call(inputs)
    if op.linear_from is None and not _kernels_back(op, call, tuple([x.requires_grad for x in inputs])):
        return None
    return _Backward.apply(op, call, *_safe_from_changes(op, inputs))


def differentiable(op: Operation, inputs: Sequence[Array], transformed: bool) -> Sequence[Array]:
    """Do `op`; `transformed` says that `torch.func` is at work. The operator's own rule is for backward mode alone."""
    if (followed := _are_followed(inputs)) and not torch_internals.is_stand_in(inputs[0]):
        inputs = _safe_from_changes(op, inputs)
    if transformed or torch_internals.is_forward_mode():
        return _Function.apply(op, *inputs)
    return _Backward.apply(op, None, *inputs) if followed and _is_plain(inputs) else _run(op, inputs)


def _remember(
    context: Any, op: Operation, inputs: Sequence[Array], needed: Sequence[bool], call: OnCpu | None = None
) -> None:
    context.op, context.specs, context.needed = op, call.specs if call else specs_of(inputs), needed
    context.save_for_backward(*(inputs if any(needed[: op.linear_from]) else inputs[: op.linear_from]))


class _Step(NamedTuple):
    """Part of a backward pass: `op` takes some inputs and the cotangents, and gives the gradients of some inputs."""

    op: Operation
    inputs: int
    cotangents: Sequence[int]
    gives: Sequence[int]

    def arguments(self, inputs: Sequence[Any], cotangents: Sequence[Any]) -> list[Any]:
        return [*inputs[: self.inputs], *[cotangents[i] for i in self.cotangents]]


def _steps_back(op: Operation, specs: Sequence[Spec], needed: Sequence[bool], results: int) -> Iterator[_Step]:
    fixed = len(needed) if op.linear_from is None else op.linear_from
    wanted = [i for i in range(fixed) if needed[i]]
    linear = list(range(fixed, len(needed))) if any(needed[fixed:]) else []
    if wanted and op.has_joint_gradient:
        wanted, linear = wanted + linear, []
    if wanted:
        yield _Step(Gradient(op, len(needed), tuple(wanted), True), len(needed), range(results), wanted)
    if linear:
        yield _Step(op.adjoint(*specs), fixed, op.reordered(list(range(results))), op.reordered(linear))


def cotangents_of(
    op: Operation, specs: Sequence[Spec], inputs: Sequence[Array], needed: Sequence[bool], cotangents: Sequence[Array]
) -> list[Array | None]:
    """Return those of the inputs that are `needed`. The linear `inputs` may be left out, if only theirs are."""
    steps = list(_steps_back(op, specs, needed, len(cotangents)))

    def gradients(*given: Array) -> list[Array]:
        return [y for step in steps for y in step.op(*step.arguments(inputs, given))]

    places = [i for step in steps for i in step.gives]
    found = dict(zip(places, torch_internals.on_new_batches(gradients, cotangents), strict=True))
    return [found.get(i) for i in range(len(needed))]


def _kernels_back(op: Operation, call: OnCpu, needed: tuple[bool, ...]) -> list[tuple[_Step, Any]]:
    """Return each step with its kernel, or nothing if one has none. Finding them would take as long as running them."""
    if needed not in call.backward:
        steps = _steps_back(op, call.specs, needed, len(call.results))
        found = [(step, bound(step.op, tuple(step.arguments(call.inputs, call.results)))) for step in steps]
        call.backward[needed] = found if all(kernel for _, kernel in found) else []
    return call.backward[needed]


def _is_as_foreseen(call: OnCpu, inputs: Sequence[Array], cotangents: Sequence[Array]) -> bool:
    """Tell whether nothing records or batches a backward pass, and no hook has changed what was saved for it."""
    if torch.is_grad_enabled() or not are_ordinary([*inputs, *cotangents]):
        return False
    return described(inputs) == call.inputs[: len(inputs)] and not torch_internals.have_old_batches(cotangents)


def _backward(context: Any, cotangents: Sequence[Array], call: OnCpu | None = None) -> list[Array | None]:
    inputs, needed = context.saved_tensors, context.needed
    if not (kernels := call and _is_as_foreseen(call, inputs, cotangents) and _kernels_back(context.op, call, needed)):
        return cotangents_of(context.op, context.specs, inputs, needed, cotangents)
    found: list[Array | None] = [None] * len(needed)
    for step, kernel in kernels:
        for i, y in zip(step.gives, kernel(step.arguments(inputs, cotangents)), strict=True):
            found[i] = y
    return found


def _batched(size: int, dims: Sequence[Any], op: Operation, inputs: Sequence[Array]) -> tuple[list[Array], list[int]]:
    shared = op.shared
    if not (wider := op.batched()) or any(dim is not None for dim in dims[:shared]):
        results = torch.vmap(partial(plain, op), tuple(dims))(*inputs)
        return results, [0] * len(results)
    data = [x.expand(size, *x.shape) if d is None else x.movedim(d, 0) for x, d in zip(inputs, dims, strict=True)]
    given, made = wider.batch_starts(*specs_of([*inputs[:shared], *data[shared:]]))
    data = [x.movedim(0, axis) for x, axis in zip(data[shared:], given, strict=True)]
    return list(wider(*inputs[:shared], *data)), made


class _Backward(torch.autograd.Function):
    """Without `setup_context`, a call costs a third as much."""

    @staticmethod
    def forward(context: Any, op: Operation, call: OnCpu | None, *inputs: Array) -> tuple[Array, ...]:
        _remember(context, op, inputs, context.needs_input_grad[2:], call)
        context.call = call
        return tuple(call(inputs) if call else computed(op, inputs))

    @staticmethod
    def backward(context: Any, *cotangents: Array) -> tuple[Any, ...]:
        return None, None, *_backward(context, cotangents, context.call)


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(op: Operation, *inputs: Array) -> tuple[Array, ...]:
        return tuple(_run(op, inputs))

    @staticmethod
    def setup_context(context: Any, arguments: Any, outputs: Any) -> None:
        _remember(context, arguments[0], arguments[1:], context.needs_input_grad[1:])

    @staticmethod
    def backward(context: Any, *cotangents: Array) -> tuple[Any, ...]:
        return None, *_backward(context, cotangents)

    @staticmethod
    def jvp(context: Any, _: None, *changes: Array) -> tuple[Array, ...]:
        """Only an operation that is linear in all its inputs gets here."""
        return tuple(torch_internals.on_new_batches(context.op, changes))

    @staticmethod
    def vmap(info: Any, dims: Any, op: Operation, *inputs: Array) -> tuple[Any, Any]:
        results, axes = _batched(info.batch_size, dims[1:], op, inputs)
        return tuple(results), tuple(axes)


def _shapes(inputs: Sequence[Array], key: str) -> list[Array]:
    return [inputs[-1].new_empty(y.shape, dtype=torch_type(y.dtype)) for y in _record(key).results(*specs_of(inputs))]


def _setup(ctx: Any, inputs: Any, output: Any) -> None:
    _remember(ctx, _record(inputs[1]), inputs[0], [x.requires_grad for x in inputs[0]])


library.impl("operation", lambda inputs, key: computed(_record(key), inputs), "CompositeExplicitAutograd")
torch.library.register_fake(operator, _shapes, lib=library)
torch.library.register_autograd(
    operator, lambda ctx, cotangents: (_backward(ctx, cotangents), None), setup_context=_setup, lib=library
)
torch.library.register_vmap(
    operator, lambda info, dims, inputs, key: _batched(info.batch_size, dims[0], _record(key), inputs), lib=library
)
