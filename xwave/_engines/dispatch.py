"""The one place that chooses an engine.

An engine is a module with ``run(inputs, plan, inverse)``. Analysis maps ``[signal]`` to
``[approximation, *details]``, the details in the order of the plan; synthesis maps such a list back.
"""

import importlib
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np

from .._backends import Array, kind
from .._checks import choice
from .plan import Plan, has_host_taps
from .plan.levels import Job, Run
from .torch import from_numpy, shares_with_numpy, to_numpy

_MODULES = {"portable": "portable", "numpy": "numpy", "cpu": "cpu", "xla": "xla", "cuda": "cuda"}
_DEFAULTS = {"jax": "xla", "cupy": "cuda"}
_PREPARERS = {"numpy": ".numpy.short", "cpu": ".cpu"}
_LIBRARIES = {"numpy": "numpy", "cpu": "numpy", "xla": "jax", "cuda": "cupy"}

# Loading a Numba kernel takes about a second. That pays for one large array, or once a process has put
# enough samples through calls of the same kind; a call counts as at least the smallest of these numbers.
_SAMPLES_PER_CALL, _LARGE, _ENOUGH = 2**11, 2**20, 2**22
_samples_seen: dict[str, int] = {}

_forced: ContextVar[str | None] = ContextVar("xwave_engine", default=None)


@contextmanager
def engine(name: str) -> Iterator[None]:
    """Force an engine for the calls that this thread makes inside the block.

    Parameters
    ----------
    name : str
        ``"portable"`` (any array), ``"numpy"`` (NumPy without Numba), ``"cpu"`` (NumPy with Numba),
        ``"xla"`` (JAX), ``"cuda"`` (CuPy), or ``"auto"`` for the usual choice.
        For a Dask array it is the engine of each chunk.

    Examples
    --------
    >>> with xwave.engine("portable"):
    ...     cA, cD = xwave.dwt(np.ones(8), "db2")
    """
    choice("the engine", name, ["auto", *_MODULES])
    if name == "cpu" and not _numba_works():
        raise ValueError("the engine 'cpu' needs Numba; install xwave with its extra 'fast'")
    token = _forced.set(None if name == "auto" else name)
    try:
        yield
    finally:
        _forced.reset(token)


def forced_engine() -> str:
    """Return the argument of the `engine` block that is in force."""
    return _forced.get() or "auto"


@cache
def _load(name: str) -> Run:
    return importlib.import_module(f".{_MODULES.get(name, name)}", __package__).run


@cache
def _numba_works() -> bool:
    from .cpu.compiled import load_numba

    try:
        return load_numba()
    except ImportError as error:
        if error.name != "numba":
            warnings.warn(f"Numba is installed but fails to load, so xwave runs without it: {error}", stacklevel=2)
        return False


def _workload(shape: tuple[int, ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> tuple[str, int]:
    """Return which kernels a NumPy call needs, and how much it counts towards loading them."""
    samples = math.prod(shape) << (len(plan[0]) if inverse and plan[0][0].step == 2 else 0)
    kernels = f"{dtype.char.lower()} {len(plan[0])} {plan[0][0].step} {inverse}"
    return kernels, _ENOUGH if samples >= _LARGE else max(samples, _SAMPLES_PER_CALL)


def _numpy_engine(kernels: str, samples: int) -> str:
    _samples_seen[kernels] = seen = _samples_seen.get(kernels, 0) + samples
    return "cpu" if seen >= _ENOUGH and _numba_works() else "numpy"


def _borrowable(inputs: Sequence[Array], plan: Plan) -> bool:
    return shares_with_numpy(inputs) and has_host_taps(plan)


def choose(inputs: Sequence[Array], plan: Plan, inverse: bool) -> str:
    """Name the engine for this call."""
    x, forced = inputs[-1], _forced.get()
    library = "numpy" if forced != "portable" and _borrowable(inputs, plan) else kind(x)
    if library == "dask":  # a forced engine is for its chunks
        return "dask"
    if forced and _LIBRARIES.get(forced, library) != library:
        raise TypeError(f"the engine {forced!r} cannot run {library} arrays; use 'auto' or 'portable'")
    if 0 in x.shape or (library not in ("jax", "cupy") and not has_host_taps(plan)):
        return "portable"
    if forced:
        return forced
    if library == "numpy":
        return _numpy_engine(*_workload(x.shape, to_numpy(x).dtype, plan, inverse))
    return _DEFAULTS.get(library, "portable")


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run `plan` on arrays of one library and one floating dtype."""
    if not plan:
        return inputs
    name = choose(inputs, plan, inverse)
    if _LIBRARIES.get(name) == "numpy" and kind(inputs[0]) != "numpy":
        return list(map(from_numpy, _load(name)(list(map(to_numpy, inputs)), plan, inverse)))
    return _load(name)(inputs, plan, inverse)


def prepare(shapes: tuple[tuple[int, ...], ...], dtype: np.dtype[Any], plan: Plan, inverse: bool) -> Job:
    """Bind `run` to a plan with host taps and to NumPy inputs of these shapes, for many cheap calls."""
    kernels, samples = _workload(shapes[-1], dtype, plan, inverse)
    jobs: dict[str, Job | None] = {}

    def call(inputs: Sequence[Array]) -> Sequence[Array]:
        name = _forced.get() or _numpy_engine(kernels, samples)
        if name not in jobs:
            module = _PREPARERS.get(name)
            jobs[name] = (
                importlib.import_module(module, __package__).prepare(shapes, dtype, plan, inverse) if module else None
            )
        job = jobs[name]
        return job(inputs) if job else run(inputs, plan, inverse)

    return call


def split_all(x: Array, plan: Plan) -> Array | None:
    """Return the packets of a plan for one axis, if the engine has a better way than level by level."""
    if plan and kind(x) == "numpy" and choose([x], plan, False) == "cpu":
        return importlib.import_module(".cpu.packets", __package__).split_all(x, plan)
    return None
