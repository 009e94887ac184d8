"""Time a function on a library's arrays, and try each kind of kernel on an accelerator."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._backends import Array, to_host
from .._backends.installed import Place
from .._transforms.decimated.wavedec import wavedecn, waverecn
from .._transforms.denoising.denoise import denoise
from .._transforms.lifting.lwt import ilwt, lwt

_REPEATS = 5


def _round_trip(wavelet: str, level: int, axes: tuple[int, ...]) -> Callable[[Array], Array]:
    """The approximation is doubled, so that faults which undo each other show."""

    def function(x: Array) -> Array:
        low, *details = wavedecn(x, wavelet, level=level, axes=axes, dtype=x.dtype)
        return waverecn([2 * low, *details], wavelet, axes=axes, shape=x.shape, dtype=x.dtype)

    return function


CASES: dict[str, tuple[tuple[int, ...], str, Callable[[Array], Array]]] = {
    "long rows, db4": ((1024, 4096), "f4", _round_trip("db4", 5, (1,))),
    "short rows, db4": ((65536, 64), "f4", _round_trip("db4", 3, (1,))),
    "images, bior4.4": ((16, 512, 512), "f4", _round_trip("bior4.4", 3, (1, 2))),
    "the same, float16": ((16, 512, 512), "f2", _round_trip("bior4.4", 3, (1, 2))),
    "56 x 56, haar": ((32, 64, 56, 56), "f4", _round_trip("haar", 2, (2, 3))),
    "14 x 14, db2": ((64, 256, 14, 14), "f4", _round_trip("db2", 1, (2, 3))),
    "channels last, db2": ((32, 56, 56, 64), "f4", _round_trip("db2", 1, (1, 2))),
    "a volume, db2": ((160, 160, 160), "f4", _round_trip("db2", 3, (0, 1, 2))),
    "lifting, cdf9/7": ((16, 512, 512), "f4", lambda x: ilwt(lwt(x, "cdf9/7", 3, (1, 2)), "cdf9/7", (1, 2))),
    "denoise": ((16, 512, 512), "f4", lambda x: denoise(x, axes=(1, 2))),
}


def _best_time(function: Callable[[Array], Array], x: Array, calls: int) -> float:
    def timed() -> float:
        start = time.perf_counter()
        for _ in range(calls):
            y = function(x)
        to_host(y[(slice(0, 1),) * y.ndim])  # waits for a backend that runs ahead of Python
        return (time.perf_counter() - start) / calls

    return min(timed() for _ in range(_REPEATS))


def measured(place: Place, function: Callable[[Array], Array], data: Array, expected: Array) -> str:
    """Return the time of a call, that in copies, and the error over the peak, as columns of a table."""
    x, function, calls = place.convert(data), place.compiled(function), _REPEATS if place.accelerator else 1
    error = np.abs(to_host(function(x)) - expected).max() / (np.abs(expected).max() or 1)
    seconds, copy = _best_time(function, x, calls), _best_time(lambda x: x * 1, x, calls)  # JAX would skip a real copy
    return f"{1e3 * seconds:9.2f} ms{seconds / copy:11.1f}  {error:.1e}"


def each_case(place: Place) -> Iterator[tuple[str, Any]]:
    """Yield the name of each case, and its figures against NumPy or why it failed."""
    for name, (shape, dtype, function) in CASES.items():
        data = np.random.default_rng(0).standard_normal(shape, np.float32).astype(dtype)
        try:
            yield name, measured(place, function, data, function(data))
        except Exception as error:  # the other cases still tell something
            yield name, f"failed: {error!r}"
