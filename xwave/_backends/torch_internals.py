"""All that xwave uses of PyTorch's private interface. Importing this imports PyTorch.

Where a release lacks some of it, `PRESENT` is false. Tensors then take plain operations, which need none of it.
"""

import functools
import itertools
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import torch
import torch.utils._python_dispatch

try:
    _functorch, _is_fake, _is_wrapper, *_ = operator.attrgetter(
        "_C._functorch",
        "_subclasses.fake_tensor.is_fake",
        "utils._python_dispatch.is_traceable_wrapper_subclass",
        *("_C._functorch.get_interpreter_stack", "_C._functorch.is_legacy_batchedtensor", "_C._DisableFuncTorch"),
        *("_C._len_torch_dispatch_stack", "autograd.forward_ad._current_level", "_is_functional_tensor"),
        *(
            "_convolution",
            "_add_batch_dim",
            "_remove_batch_dim",
            "_C._storage_Use_Count",
            "utils._python_dispatch._disable_current_modes",
        ),
    )(torch)
    PRESENT = True
except AttributeError:
    PRESENT = False


def transformations() -> list[str]:
    """Name those of `torch.func` that are in force: "Vmap", "Grad", "Jvp" or "Functionalize"."""
    return [each.key().name for each in _functorch.get_interpreter_stack() or ()] if PRESENT else ["Functionalize"]


def is_forward_mode() -> bool:
    return torch.autograd.forward_ad._current_level >= 0


def is_watched() -> bool:
    """Tell whether a dispatch mode, such as a tracer's, sees each operation."""
    return torch._C._len_torch_dispatch_stack() > 0


def is_eager() -> bool:
    """Tell whether each operation runs as it is called, under no transformation but backward-mode autograd."""
    return PRESENT and not (
        _functorch.get_interpreter_stack() or is_watched() or is_forward_mode() or torch.compiler.is_exporting()
    )


def is_wrapper_subclass(x: Any) -> bool:
    return _is_wrapper(x)


def is_stand_in(x: Any) -> bool:
    """Tell whether a program is being recorded on `x`, so that what is made beside it belongs to that program."""
    if not PRESENT:
        return True
    proxies = sys.modules.get("torch.fx.experimental.proxy_tensor")
    return bool(proxies and proxies.get_proxy_mode()) or _is_fake(x)


def takes_constants(x: Any) -> bool:
    """Tell whether the program that is being exported on `x` can hold real tensors on its device."""
    mode = getattr(x, "fake_mode", None) if PRESENT and torch.compiler.is_exporting() else None
    return bool(mode and mode.allow_non_fake_inputs) and (x.is_cpu or torch.accelerator.is_available())


@contextmanager
def unrecorded() -> Iterator[None]:
    with torch.utils._python_dispatch._disable_current_modes(), torch._C.DisableTorchFunction():
        yield


def has_values(x: Any) -> bool:
    if not PRESENT:
        return not (x.is_meta or torch.compiler.is_compiling()) and torch.func.debug_unwrap(x) is x
    while _functorch.is_gradtrackingtensor(x):
        x = _functorch.get_unwrapped(x)
    hidden = _functorch.is_functorch_wrapped_tensor(x) or torch._is_functional_tensor(x)
    return not (hidden or x.is_meta or is_stand_in(x))


def has_no_tensor(storage: Any) -> bool:
    """Tell whether nothing but this Python object holds an `UntypedStorage`."""
    return torch._C._storage_Use_Count(storage._cdata) == 1


def outside_transformations() -> AbstractContextManager[Any]:
    """Inside `torch.func.grad`, even a new or a detached tensor would be wrapped."""
    return torch._C._DisableFuncTorch() if PRESENT else nullcontext()


def have_old_batches(tensors: Sequence[Any]) -> bool:
    return any(map(_functorch.is_legacy_batchedtensor, tensors))


def on_new_batches(function: Callable[..., Sequence[Any]], tensors: Sequence[Any]) -> Sequence[Any]:
    """Return ``function(*tensors)``. Batched gradients use an older `vmap` with few rules; hand them to the new one."""
    if not have_old_batches(tensors):
        return function(*tensors)
    dims = tuple(0 if _functorch.is_legacy_batchedtensor(x) else None for x in tensors)
    # Removing a level that a tensor lacks gives it a new axis of the length that is asked for.
    level = next(i for i in itertools.count(1) if torch._remove_batch_dim(tensors[dims.index(0)], i, 0, 0).shape[0])
    plain = [x if d is None else torch._remove_batch_dim(x, level, 0, 0) for x, d in zip(tensors, dims, strict=True)]
    return [torch._add_batch_dim(y, 0, level) for y in torch.vmap(function, dims)(*plain)]


@functools.cache
def _show_onnx_the_public_form() -> None:
    def public(x: Any, weight: Any, *rest: Any) -> Any:
        return torch.convolution(x, weight, *rest[:7])

    with suppress(AttributeError, RuntimeError):  # PyTorch may have a decomposition of its own
        torch._decomp.register_decomposition(torch.ops.aten._convolution.default)(public)


def convolution(x: Any, weight: Any, *geometry: Any) -> Any:
    """Do `torch.convolution` with no bias, and never in TF32, which is cuDNN's default.

    Only the private form takes that choice for one call, and keeps it in an exported program. Few other runtimes know
    that form, so it serves only where it matters.
    """
    if not (x.is_cuda and x.dtype == torch.float32):
        return torch.convolution(x, weight, None, *geometry)
    cudnn = torch.backends.cudnn
    if not PRESENT:
        with cudnn.flags(cudnn.enabled, cudnn.benchmark, deterministic=cudnn.deterministic, allow_tf32=False):
            return torch.convolution(x, weight, None, *geometry)
    if torch.compiler.is_exporting():
        _show_onnx_the_public_form()
    repeatable = cudnn.deterministic or torch.are_deterministic_algorithms_enabled()
    return torch._convolution(x, weight, None, *geometry, cudnn.benchmark, repeatable, cudnn.enabled, False)
