"""What the libraries that run programs share: a check of the kernels on first use, and one warning if they fail."""

import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np

from ..._backends import Array
from ..._backends.gpu import is_out_of_memory
from ..._operations import Operation
from ..._operations.filtering import Filtering
from ..._operations.plans import Pass
from ..portable import filtering as portable
from .buffers import Layout
from .jobs import program_for
from .programs import Kernel, Program

SINGLE = np.dtype(np.float32)


def _on_a_new_thread(work: Callable[[], None]) -> None:
    """There no tracer, mode or stream of this one applies. A pool would refuse once the main thread is done."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            work()
            outcome.set_result(None)
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=run).start()
    except RuntimeError:  # newer Pythons start none by then
        run()
    outcome.result()


class Way:
    """How one library runs programs on one GPU."""

    fallback = "plain operations"

    def __init__(self) -> None:
        self.problem: str | None = None
        self._lock = threading.RLock()
        self._checked: set[np.dtype[Any]] = set()
        self._loaded: dict[Kernel, Any] = {}

    def load(self, kernel: Kernel) -> Any:
        """Return what the library needs in order to launch a kernel."""
        raise NotImplementedError

    def on_host_arrays(self, op: Operation, program: Program, inputs: Sequence[Array]) -> Sequence[Array]:
        """Upload NumPy arrays, run the program on them, and download its results. This has a thread to itself."""
        raise NotImplementedError

    def can_wait(self) -> bool:
        """Tell whether the check can run now, as it cannot while a graph is being captured."""
        return True

    def loaded(self, kernel: Kernel) -> Any:
        if kernel not in self._loaded:
            self._loaded[kernel] = self.load(kernel)
        return self._loaded[kernel]

    def _check(self, real: np.dtype[Any]) -> None:
        """Raise unless the kernels for rows and for planes agree with the portable engine, at both edges."""
        rng = np.random.default_rng(0)
        lo, hi = map(tuple, rng.standard_normal((2, 4)).tolist())
        for inverse in (False, True):
            mode, offset, sizes = ("zero", 2, (38, 130)) if inverse else ("symmetric", 1, (11, 34))
            planes = tuple(Pass(axis, lo, hi, mode, offset, size) for axis, size in enumerate(sizes))
            for level in (planes, planes[1:]):
                inputs = list(rng.standard_normal((2 ** len(level) if inverse else 1, 20, 66)).astype(real))
                op = Filtering((level,), inverse)
                program: Any = program_for(op, tuple(Layout.contiguous(x.shape, real) for x in inputs))
                results = self.on_host_arrays(op, program, inputs)
                for actual, expected in zip(results, portable.run(inputs, op.plan, inverse), strict=True):
                    error = np.abs(actual - expected).max() / np.abs(expected).max()
                    if not error < 200 * np.finfo(real).eps:
                        raise ArithmeticError(f"they disagree with the portable engine by {error:.1e}")

    def works(self, real: np.dtype[Any] = SINGLE, kernels: Sequence[Kernel] = ()) -> bool:
        """Check the kernels of one precision, if that is still to do, and load some. At a failure, warn and give up."""
        if not self.problem and (real not in self._checked or any(kernel not in self._loaded for kernel in kernels)):
            with self._lock:
                self._try(real, kernels)
        return not self.problem

    def _try(self, real: np.dtype[Any], kernels: Sequence[Kernel]) -> None:
        try:
            if not self.problem and real not in self._checked and self.can_wait():
                _on_a_new_thread(partial(self._check, real))
                self._checked.add(real)
            for kernel in () if self.problem else kernels:
                self.loaded(kernel)
        except Exception as error:  # compilers, drivers and libraries raise types of their own
            if is_out_of_memory(error):  # that says nothing about the kernels, so the next call tries again
                raise MemoryError("the GPU has no room to load xwave's kernels") from error
            self.problem = str(error) or type(error).__name__
            message = f"xwave's CUDA kernels are unusable, so it uses {self.fallback}: {self.problem}"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def program(self, op: Operation, inputs: tuple[Layout, ...]) -> Program | None:
        """Return the launches for `op`, with their kernels loaded, or None if plain operations must do it."""
        if self.problem or not (program := program_for(op, inputs)):
            return None
        real = np.dtype(np.float64) if inputs[op.shared].dtype.char in "dD" else SINGLE
        return program if self.works(real, [launch.kernel for launch in program.launches]) else None
