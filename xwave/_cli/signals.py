"""Read and write the user's `.npy` and `.wav` files."""

from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from .._atomic import replacing
from .._backends import Array, as_array
from .wav import WavFormat, read_wav, write_wav


def _read_npy(path: Path) -> Array:
    try:
        # Mapping checks the header against the size of the file, and never unpickles.
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, TokenError, OverflowError) as error:
        cause = "it holds pickled Python objects, which xwave never loads" if "object" in str(error) else error
        raise ValueError(f"{path} is not a whole .npy file of numbers: {cause}") from None


def read_signal(path: Path) -> tuple[Array, WavFormat | None]:
    """Return finite samples, as (frames, channels) with their format if they are sound."""
    if path.suffix.lower() not in (".npy", ".wav"):
        raise ValueError(f"{path} must be a .npy or a .wav file")
    samples, form = read_wav(path) if path.suffix.lower() == ".wav" else (_read_npy(path), None)
    samples = as_array(samples, str(path))
    if samples.ndim == 0 or samples.size == 0:
        raise ValueError(f"{path} holds no signal: its shape is {samples.shape}")
    if not np.isfinite(samples).all():
        raise ValueError(f"{path} holds NaN or infinity; replace those samples first")
    return samples, form


def _in_dtype(samples: Array, dtype: np.dtype[Any]) -> Array:
    """Return floats in the dtype they were read in, clipped to its range. Booleans stay floats."""
    if dtype.kind in "iu":
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        # The float nearest the largest 64-bit integer lies above it, and would wrap.
        return np.clip(np.rint(samples), low, float(high) if high < 2**53 else np.nextafter(float(high), 0)).astype(
            dtype
        )
    if dtype.kind == "f" and dtype.itemsize == 2:
        samples = np.clip(samples, np.finfo(dtype).min, np.finfo(dtype).max)
    return samples if dtype.kind == "b" else samples.astype(dtype)


def write_signal(path: Path, samples: Array, dtype: np.dtype[Any], form: WavFormat | None) -> None:
    """Write a WAV file in the format `form`, or else a .npy file of `dtype`."""
    with replacing(path) as file:
        if form:
            write_wav(file, samples, form)
        else:
            np.save(file, _in_dtype(samples, dtype), allow_pickle=False)
