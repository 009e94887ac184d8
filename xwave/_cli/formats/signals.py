"""Open any of the user's files of sound, images or arrays."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from .arrays import Grid, read_npy
from .png import read_png
from .sounds import Sound, read_flac, read_wav
from .tiff import read_tiff

_READERS: dict[str, Callable[[Path], Sound | Grid]] = {
    ".npy": read_npy,
    ".wav": read_wav,
    ".flac": read_flac,
    ".png": read_png,
    ".tif": read_tiff,
    ".tiff": read_tiff,
}


def endings_like(path: Path) -> list[str]:
    """Return those of the format of `path`."""
    if not (reader := _READERS.get(path.suffix.lower())):
        raise ValueError(f"{path} must be a .npy or a .wav file, or .flac, .png or .tif")
    return [ending for ending, other in _READERS.items() if other is reader]


def read_signal(path: Path, *, with_gaps: bool = False) -> Sound | Grid:
    """Return what a file holds, which must be finite unless it is a grid `with_gaps`."""
    signal = _READERS[endings_like(path)[0]](path)
    values = signal.stored if isinstance(signal, Sound) else signal.values
    if values.ndim == 0 or values.size == 0:
        raise ValueError(
            f"{path} holds no signal" + ("" if isinstance(signal, Sound) else f": its shape is {values.shape}")
        )
    if values.dtype.kind in "fc" and not (with_gaps and isinstance(signal, Grid)) and not np.isfinite(values).all():
        raise ValueError(f"{path} holds NaN or infinity; replace those samples first")
    return signal
