"""What JAX's and PyTorch's bridges share: when an operation is worth carrying to another library's engine."""

import hashlib
from collections.abc import Sequence
from typing import Any

from .._engines import dispatch
from .._operations import Job, Operation, Spec
from .._operations.derivatives import Gradient


def kernel_job(op: Operation, inputs: Sequence[Spec], library: str) -> Job | None:
    """Return the job for the same memory as arrays of `library`, if that beats the plain form.

    On a CPU a composite goes whole, since NumPy's side recycles its memory and can look at values for free.
    """
    engines = dispatch.engines_for(library)
    whole = op.composite and "cpu" in engines and 0 not in inputs[op.shared].shape
    found = dispatch.choose(op, inputs, (*engines, "portable") if whole else engines)
    return found and found[1]


def has_gradient_kernel(op: Operation, inputs: Sequence[Spec], library: str) -> bool:
    """Tell whether `op` can stay whole under differentiation. If not, its plain form is differentiated in its place."""
    gradient = Gradient(op, len(inputs), (0,), False)
    return kernel_job(gradient, [*inputs, *op.results(*inputs)], library) is not None


def digest(*description: Any) -> int:
    """Return a key that depends on the work alone, so that it holds in a program from a cache on disk too."""
    return int.from_bytes(hashlib.sha256(repr(description).encode()).digest()[:7])
