"""The one place that chooses an engine.

An engine is a module with ``run(inputs, plan, inverse)``. Analysis maps ``[signal]`` to
``[approximation, *details]``, the details in the order of the plan; synthesis maps such a list back.
"""

import importlib
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from .._backends import Array, kind
from .._backends.sharing import from_numpy, shares_with_numpy, to_numpy
from .._checks import choice
from .levels import Run
from .plan import Plan, has_host_taps

_MODULES = {"portable": "portable", "numpy": "blas", "cpu": "cpu", "xla": "xla"}
_LIBRARIES = {"numpy": "numpy", "cpu": "numpy", "xla": "jax"}

# Loading a Numba kernel takes about a second. That pays for one large array, or once a process has put
# enough samples through calls of the same kind; a call counts as at least the smallest of these numbers.
_SAMPLES_PER_CALL, _LARGE, _ENOUGH = 2**11, 2**20, 2**22
_samples_seen: Counter[tuple[object, ...]] = Counter()

_forced: ContextVar[str | None] = ContextVar("xwave_engine", default=None)


@contextmanager
def engine(name: str) -> Iterator[None]:
    """Force an engine for the calls that this thread makes inside the block.

    Parameters
    ----------
    name : str
        ``"portable"`` (any array), ``"numpy"`` (NumPy without Numba), ``"cpu"`` (NumPy with Numba),
        ``"xla"`` (JAX), or ``"auto"`` for the usual choice.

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


@cache
def _load(name: str) -> Run:
    return importlib.import_module(f".{_MODULES[name]}", __package__).run


@cache
def _numba_works() -> bool:
    from .cpu.compiled import load_numba

    try:
        return load_numba()
    except ImportError as error:
        if error.name != "numba":
            warnings.warn(f"Numba is installed but fails to load, so xwave runs without it: {error}", stacklevel=2)
        return False


def _worth_compiling(x: Array, plan: Plan, inverse: bool) -> bool:
    key = (x.dtype.char.lower(), len(plan[0]), plan[0][0].step, inverse)
    if _samples_seen[key] < _ENOUGH:
        samples = x.size << len(plan[0]) if inverse else x.size
        _samples_seen[key] += _ENOUGH if samples >= _LARGE else max(samples, _SAMPLES_PER_CALL)
    return _samples_seen[key] >= _ENOUGH and _numba_works()


def _borrowable(inputs: Sequence[Array], plan: Plan) -> bool:
    return shares_with_numpy(inputs) and has_host_taps(plan)


def choose(inputs: Sequence[Array], plan: Plan, inverse: bool) -> str:
    """Name the engine for this call."""
    x, forced = inputs[-1], _forced.get()
    library = "numpy" if forced != "portable" and _borrowable(inputs, plan) else kind(x)
    if forced and _LIBRARIES.get(forced, library) != library:
        raise TypeError(f"the engine {forced!r} cannot run {library} arrays; use 'auto' or 'portable'")
    if 0 in x.shape or (library != "jax" and not has_host_taps(plan)):
        return "portable"
    if forced:
        return forced
    if library == "numpy":
        return "cpu" if _worth_compiling(to_numpy(x), plan, inverse) else "numpy"
    return "xla" if library == "jax" else "portable"


def run(inputs: Sequence[Array], plan: Plan, inverse: bool) -> Sequence[Array]:
    """Run `plan` on arrays of one library and one floating dtype."""
    if not plan:
        return inputs
    name = choose(inputs, plan, inverse)
    if _LIBRARIES.get(name) == "numpy" and kind(inputs[0]) != "numpy":
        return list(map(from_numpy, _load(name)(list(map(to_numpy, inputs)), plan, inverse)))
    return _load(name)(inputs, plan, inverse)
