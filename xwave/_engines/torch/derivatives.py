"""The operator's derivatives, and the programs that get plain operations in its place.

Its backward is the adjoint plan, so derivatives of any order are again the operator.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch._C import _functorch
from torch.utils._python_dispatch import is_traceable_wrapper_subclass

from ..._backends import Array
from .. import portable
from ..plan import Pass
from ..plan.adjoint import lengths_along, other_order, transposed, transposed_pass
from .on_cuda import has_cupy
from .operator import batched, decode, encode, in_plain_operations, library, operator


def _needs_plain_operations(tensors: Sequence[Array]) -> bool:
    """Tell whether the operator has no kernel or no rule for these, or the program must run without xwave."""
    if torch.compiler.is_exporting() or not all(x.is_cpu or (x.is_cuda and has_cupy()) for x in tensors):
        return True
    if any(map(is_traceable_wrapper_subclass, tensors)):
        return True
    # `functionalize` has no rule for an autograd.Function, and forward mode does not see into another's rule.
    active, kinds = [t.key() for t in _functorch.get_interpreter_stack() or ()], _functorch.TransformType
    return kinds.Functionalize in active or active.count(kinds.Jvp) > 1


def apply(inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> list[Array]:
    """Do what the operator does, under any of PyTorch's transformations."""
    tensors = [*inputs] if taps is None else [*inputs, taps]
    if _needs_plain_operations(tensors):
        return in_plain_operations(inputs, taps, text, inverse)
    # The operator's own rule is for backward mode alone, outside torch.func.
    if _functorch.get_interpreter_stack() or torch.autograd.forward_ad._current_level >= 0:
        return list(_Plan.apply(text, inverse, taps, *inputs))
    return operator(list(inputs), taps, text, inverse)


def _unbatched(function: Callable[..., list[Array]], tensors: Sequence[Array]) -> list[Array]:
    """Return ``function(*tensors)``. Batched gradients use an older `vmap` with few rules; hand them to the new one."""
    dims = tuple(0 if _functorch.is_legacy_batchedtensor(x) else None for x in tensors)
    if 0 not in dims:
        return function(*tensors)
    # Removing a level that a tensor lacks gives it a new axis of the length that is asked for.
    level = next(i for i in itertools.count(1) if torch._remove_batch_dim(tensors[dims.index(0)], i, 0, 0).shape[0])
    plain = [x if d is None else torch._remove_batch_dim(x, level, 0, 0) for x, d in zip(tensors, dims, strict=True)]
    return [torch._add_batch_dim(y, 0, level) for y in torch.vmap(function, dims)(*plain)]


def _correlations(signal: Array, bands: Sequence[Array], p: Pass) -> Array:
    """Return the derivative of ⟨bands, analysis of signal⟩ for the taps of the analysis `p`."""
    shifted = portable.shifts(signal, p)
    return torch.stack([torch.stack([torch.real((band.conj() * s).sum()) for s in shifted]) for band in bands])


def _remember(context: Any, inputs: Sequence[Array], taps: Array | None, text: str, inverse: bool) -> None:
    context.text, context.inverse, context.lengths = text, inverse, lengths_along(decode(text), inputs[0].shape)
    context.save_for_backward(*([] if taps is None else [taps, *inputs]))


def _backward(context: Any, cotangents: Sequence[Array], wants_taps: bool) -> tuple[list[Array], Array | None]:
    plan, inverse = decode(context.text), context.inverse
    taps, *inputs = context.saved_tensors or [None]
    adjoint = encode(transposed(plan, inverse, context.lengths))

    def gradients(*given: Array) -> list[Array]:
        results = apply(other_order(given, plan), None if taps is None else taps.flip(1), adjoint, not inverse)
        if wants_taps and inverse:
            results.append(_correlations(given[0], inputs, transposed_pass(plan[0][0], True, *context.lengths)).flip(1))
        elif wants_taps:
            results.append(_correlations(inputs[0], given, plan[0][0]))
        return results

    results = _unbatched(gradients, cotangents)
    of_taps = results.pop() if wants_taps else None
    return other_order(results, plan), of_taps


torch.library.register_autograd(
    operator,
    lambda context, cotangents: (*_backward(context, cotangents, context.needs_input_grad[1]), None, None),
    setup_context=lambda ctx, inputs, output: _remember(ctx, *inputs),
    lib=library,
)


class _Plan(torch.autograd.Function):
    @staticmethod
    def forward(text: str, inverse: bool, taps: Array | None, *inputs: Array) -> tuple[Array, ...]:
        return tuple(operator(list(inputs), taps, text, inverse))

    @staticmethod
    def setup_context(context: Any, arguments: Any, outputs: Any) -> None:
        text, inverse, taps, *inputs = arguments
        _remember(context, inputs, taps, text, inverse)
        context.save_for_forward(*([] if taps is None else [taps, *inputs]))

    @staticmethod
    def backward(context: Any, *cotangents: Array) -> tuple[Any, ...]:
        of_inputs, of_taps = _backward(context, cotangents, context.needs_input_grad[2])
        return None, None, of_taps, *of_inputs

    @staticmethod
    def jvp(context: Any, _: None, __: None, taps_change: Array | None, *changes: Array) -> tuple[Array, ...]:
        taps, *inputs = context.saved_tensors or [None]
        text, inverse = context.text, context.inverse
        terms = _unbatched(lambda *given: apply(given, taps, text, inverse), changes)
        if taps_change is None:
            return tuple(terms)
        return tuple(
            map(torch.add, terms, _unbatched(lambda given: apply(inputs, given, text, inverse), [taps_change]))
        )

    @staticmethod
    def vmap(info: Any, dims: Any, text: str, inverse: bool, taps: Array | None, *inputs: Array) -> tuple[Any, int]:
        return tuple(batched(apply, info.batch_size, (dims[3:], dims[2]), inputs, taps, text, inverse)), 0
