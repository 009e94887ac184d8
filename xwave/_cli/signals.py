"""Read the user's `.npy` and `.wav` files."""

from pathlib import Path
from tokenize import TokenError

import numpy as np

from .._backends import Array, as_array
from .wav import WavFormat, read_wav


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
