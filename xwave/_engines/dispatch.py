"""The one place that chooses an engine.

An engine is a module with ``run(inputs, plan, inverse)``. Analysis maps ``[signal]`` to
``[approximation, *details]``, the details in the order of the plan; synthesis maps such a list back.
"""

import importlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from .._backends import Array, kind, on_its_device
from .._backends.arrays import NATIVE
from .._checks import choice
from .complex_taps import are_complex, run_complex
from .plan import Plan, has_host_taps
from .plan.adjoint import run_and_fold
from .plan.levels import Job, delivered
from .plan.mosaic import Mosaic

_LIBRARIES = {"numpy": "numpy", "cpu": "numpy", "xla": "jax", "cuda": "cupy"}
_DEFAULTS = {"jax": "xla", "cupy": "cuda", "torch": "torch"}
_FOLDING = ("xla", "torch")  # and "cpu"; the others leave `Pass.fold` to `run_and_fold`

_forced: ContextVar[str | None] = ContextVar("xwave_engine", default=None)


@contextmanager
def engine(name: str) -> Iterator[None]:
    """Force an engine for the calls that this thread makes inside the block.

    Parameters
    ----------
    name : str
        ``"portable"`` (any array), ``"numpy"`` (NumPy's own operations), ``"cpu"`` (NumPy, in the compiled core),
        ``"xla"`` (JAX, in XLA's own operations), ``"cuda"`` (CuPy), or ``"auto"`` for the usual choice.
        For a Dask array it is the engine of each chunk, and for a PyTorch tensor that of its memory.
        If xwave was installed without its core, ``"cpu"``
        warns and gives ``"numpy"``.

    Examples
    --------
    >>> with xwave.engine("portable"):
    ...     cA, cD = xwave.dwt(np.ones(8), "db2")
    """
    choice("the engine", name, ["auto", "portable", *_LIBRARIES])
    if name == "cpu" and (problem := core_problem()):
        warnings.warn(problem, stacklevel=3)
        name = "numpy"
    token = _forced.set(None if name == "auto" else name)
    try:
        yield
    finally:
        _forced.reset(token)


def forced_engine() -> str:
    """Return the argument of the `engine` block that is in force."""
    return _forced.get() or "auto"


@cache
def load(name: str) -> ModuleType:
    """Return an engine, or a module of one, importing it on first use."""
    return importlib.import_module(f".{name}", __package__)


@cache
def core_problem() -> str | None:
    """Say why the engine "cpu" cannot run, if it cannot."""
    try:
        load("cpu")
    except ImportError as error:
        cause = "was not built" if isinstance(error, ModuleNotFoundError) else f"does not load ({error})"
        return (
            f"xwave's compiled core {cause}, so NumPy arrays run on the slower engine 'numpy'; "
            "install GCC or Clang and Python's headers, then reinstall xwave with pip's --no-cache-dir"
        )
    return None


def engine_for_array(x: Array) -> str | None:
    """Name the engine with kernels of its own, "cpu" or "cuda", that is to work on `x` outside a plan."""
    name = "cpu" if isinstance(x, np.ndarray) and not core_problem() else "cuda" if kind(x) == "cupy" else None
    return name if _forced.get() in (None, name) else None


def choose(inputs: Sequence[Array], plan: Plan) -> str:
    """Name the engine for this call."""
    x, forced = inputs[-1], _forced.get()
    library, on_host = kind(x), has_host_taps(plan)
    if library == "dask":  # a forced engine is for its chunks
        return "dask"
    if library == "torch" and forced in (("cpu", "numpy") if x.is_cpu else ("cuda",) if x.is_cuda else ()):
        forced = None  # it is for the operator's kernel
    if forced and _LIBRARIES.get(forced, library) != library:
        raise TypeError(f"the engine {forced!r} cannot run {library} arrays; use 'auto' or 'portable'")
    if 0 in x.shape or not (on_host or library in _DEFAULTS):
        return "portable"
    if library == "numpy":
        return forced or ("numpy" if core_problem() else "cpu")
    return forced or _DEFAULTS.get(library, "portable")


def prepare(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Job:
    """Return the job that runs `plan` on arrays like these, of one library and one floating dtype."""
    if not plan:
        return delivered
    if any(are_complex(p.lo) or are_complex(p.hi) for p in plan[0]):
        return on_its_device(lambda arrays, out: delivered(run_complex(run, arrays, plan, inverse), out))
    name, x = choose(inputs, plan), inputs[0]
    if name == "cpu":
        return load(name).prepare(x.shape, x.dtype, plan, inverse)
    work = load(name).run if name in _FOLDING else partial(run_and_fold, load(name).run)
    return on_its_device(lambda arrays, out: delivered(work(arrays, plan, inverse), out))


def run(inputs: Sequence[Array], plan: Plan, inverse: bool, out: Sequence[Array] | None = None) -> Sequence[Array]:
    """Run `plan`, into the arrays `out` if they are given."""
    return prepare(inputs, plan, inverse)(inputs, out)


def run_on_mosaics(inputs: Sequence[Mosaic], plan: Plan, inverse: bool) -> Sequence[Array] | None:
    """Run `plan` on arrays that lie in pieces, or return None if they must be assembled first."""
    first = inputs[0].pieces[0][0]
    if engine_for_array(first) != "cpu" or first.dtype not in NATIVE or len(plan[0]) < 2 or not has_host_taps(plan):
        return None
    if any(are_complex(p.lo) or are_complex(p.hi) for p in plan[0]):
        return None
    fit = all(
        x.is_full
        and all(x.shape)
        and all(type(part) is np.ndarray and part.dtype == first.dtype for part, _ in x.pieces)
        for x in inputs
    )
    return load("cpu").run_on_mosaics(inputs, plan, inverse) if fit else None


def call_signature(arrays: Sequence[Any], arguments: tuple[Any, ...]) -> tuple[Any, ...] | None:
    """Return a key that is equal for calls on NumPy arrays that the same job can serve, or None."""
    described = _describer()(arrays, arguments)
    return (described, arguments, _forced.get()) if described else None


@cache
def _describer() -> Callable[..., bytes | None]:
    return (lambda *_: None) if core_problem() else load("cpu").signature


def empty_like(x: Array, shape: tuple[int, ...]) -> Array:
    """Return an array of `shape` for results computed from the NumPy array `x`."""
    return (load("cpu") if engine_for_array(x) == "cpu" else np).empty(shape, x.dtype)


def copy_all(pairs: Sequence[tuple[Array, Array]]) -> None:
    """Write each source to its target, which has its shape and dtype."""
    if pairs and engine_for_array(pairs[0][0]) == "cpu" and all(y.dtype == x.dtype for y, x in pairs):
        return load("cpu").copy_all(pairs)
    for target, source in pairs:
        target[...] = source


def split_all(x: Array, plan: Plan) -> Array | None:
    """Return the packets of a plan for one axis, if the engine has a better way than level by level."""
    in_core = plan and kind(x) == "numpy" and choose([x], plan) == "cpu" and not any(map(are_complex, plan[0][0][1:3]))
    return load("cpu").split_all(x, plan) if in_core else None
