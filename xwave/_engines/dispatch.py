"""The one place that chooses an engine.

An engine is a package. For the operation `MeanSquare` of `_operations/shrinkage.py`, it may have a module `shrinkage`
with one of two functions:

- ``mean_square(operation, *inputs)`` returns the results;
- ``prepare_mean_square(operation, *inputs)`` returns a job, or None to decline. It may look only at the shapes and
  dtypes of the inputs, and at how they are chunked.
"""

import importlib
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

from .._backends.halves import is_half
from .._backends.tracing import seen_by_jit
from .._checks import choice, is_empty, least_size
from .._operations import Job, Operation
from .._operations.filtering import Filtering
from .shared.levels import as_job

# For the arrays of each library, and for the memory of NVIDIA's GPUs, the engines to ask before the portable one.
ENGINES = {
    "numpy": ("cpu", "numpy"),
    "cuda": ("cuda",),
    "jax": ("xla",),
    "torch": ("convolution",),
    "dask": ("chunked",),
}
_TAKE_HALVES = ("cpu", "cuda", "portable")  # only filtering, and what is made of it, ever gets them
_FEW = 4096  # samples; the C library keeps their temporaries itself
_FORCIBLE = {"numpy": "numpy", "cpu": "numpy", "xla": "jax", "cuda": "cuda"}

_forced: ContextVar[str] = ContextVar("xwave_engine", default="auto")


@contextmanager
def engine(name: str) -> Iterator[None]:
    """Force an engine for the calls that this thread makes inside the block.

    Parameters
    ----------
    name : str
        ``"portable"`` (any array), ``"numpy"`` (NumPy's own operations), ``"cpu"`` (NumPy, in the compiled core),
        ``"xla"`` (JAX, in XLA's own operations), ``"cuda"`` (CuPy, PyTorch and JAX on NVIDIA's GPUs),
        or ``"auto"`` for the usual choice.
        For a Dask array it is the engine of each chunk, and for a PyTorch tensor that of its memory.
        If xwave was installed without its core, ``"cpu"``
        warns and gives ``"numpy"``.

    Examples
    --------
    >>> with xwave.engine("portable"):
    ...     cA, cD = xwave.dwt(np.ones(8), "db2")
    """
    choice("the engine", name, ["auto", "portable", *_FORCIBLE])
    if name == "cpu" and (problem := core_problem()):
        warnings.warn(problem, stacklevel=3)
        name = "numpy"
    with forcing(name), seen_by_jit(name if name in ("xla", "portable") else None):
        yield


@contextmanager
def forcing(name: str) -> Iterator[None]:
    token = _forced.set(name)
    try:
        yield
    finally:
        _forced.reset(token)


forced_engine = _forced.get


@cache
def core_problem() -> str | None:
    """Say why the engine "cpu" cannot run, if it cannot."""
    try:
        importlib.import_module(".cpu", __package__)
    except ImportError as error:
        cause = "was not built" if isinstance(error, ModuleNotFoundError) else f"does not load ({error})"
        return (
            f"xwave's compiled core {cause}, so NumPy arrays run on the slower engine 'numpy'; "
            "it needs Python's headers, and a C++ compiler or the package ziglang. "
            "To see what is missing, reinstall xwave with XWAVE_REQUIRE_CORE=1 and pip's --no-cache-dir"
        )
    return None


@cache
def core() -> Any:
    """Return the compiled core, or None."""
    return None if core_problem() else importlib.import_module(".cpu._core", __package__)


def engines_for(library: str) -> Sequence[str]:
    """Return those that may compute on its arrays now. A forced engine of another library changes nothing."""
    forced = _forced.get()
    if forced == "portable" and library != "dask":  # for Dask it is that of the chunks
        return ()
    if library == "numpy" and (forced == "numpy" or core_problem()):
        return ("numpy",)
    return ENGINES.get(library, ())


def require_forced(operation: Operation, library: str, memory: str | None = None) -> None:
    """Refuse to filter arrays of `library`, whose `memory` may be another's, on an engine that cannot take them."""
    needed = _FORCIBLE.get(forced := _forced.get(), library)
    if needed not in (library, memory) and isinstance(operation, Filtering):
        raise TypeError(f"the engine {forced!r} cannot run {library} arrays; use 'auto' or 'portable'")


def _family(record: type) -> str:
    return record.__module__.rpartition(".")[2]


@cache
def _preparer(engine: str, record: type, suffix: str) -> Callable[..., Job | None] | None:
    family, name = _family(record), re.sub("(?<=.)(?=[A-Z])", "_", record.__name__).lower()
    try:
        module = importlib.import_module(path := f"{__package__}.{engine}.{family}")
    except ModuleNotFoundError as error:
        if error.name != path:
            raise
        return None
    if function := getattr(module, name + suffix, None):
        return lambda operation, *_: as_job(function, operation)
    return getattr(module, f"prepare_{name}{suffix}", None)


def choose(operation: Operation, inputs: Sequence[Any], engines: Sequence[str]) -> tuple[str, Job] | None:
    """Return the first of `engines` that takes the operation, and its job. The inputs may be arrays or `Spec`s.

    Where the core serves, what NumPy allocates inside a job comes from its recycled memory too.
    """
    on_numpy = "cpu" in engines
    if not operation.is_static() or is_empty(inputs[operation.shared].shape):
        engines = [name for name in engines if name == "portable"]
    elif is_half(inputs[operation.shared].dtype):
        engines = [name for name in engines if name in _TAKE_HALVES]
    for name in engines:
        record, suffix = (type(operation), "") if name == "portable" else operation.kernel()
        if (preparer := _preparer(name, record, suffix)) and (job := preparer(operation, *inputs)):
            recycles = on_numpy and not hasattr(job, "program") and least_size(inputs[operation.shared].shape) > _FEW
            return name, partial(core().recycling, job) if recycles else job
    return None


def prepare(operation: Operation, inputs: Sequence[Any], engines: Sequence[str]) -> Job:
    """Return the job of the first of `engines` that takes the operation, or else of the portable one."""
    if found := choose(operation, inputs, (*engines, "portable")):
        return found[1]
    raise NotImplementedError(f"{type(operation).__name__} has no portable function")
