"""`.npy` files, and what images have in common with them."""

from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._backends import Array, as_array


class Grid(NamedTuple):
    values: Array  # without any alpha channel
    channels: tuple[int, ...]  # the axes that the file says are channels
    write: Callable[[BinaryIO, Array], None]


def write_npy(file: BinaryIO, values: Array) -> None:
    np.save(file, values, allow_pickle=False)


def read_npy(path: Path) -> Grid:
    try:
        # Mapping checks the header against the size of the file, and never unpickles.
        values = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, TokenError, OverflowError) as error:
        cause = "it holds pickled Python objects, which xwave never loads" if "object" in str(error) else error
        raise ValueError(f"{path} is not a whole .npy file of numbers: {cause}") from None
    return Grid(as_array(values, str(path)), (), write_npy)


def in_dtype(samples: Array, dtype: np.dtype[Any]) -> Array:
    """Return floats in the dtype they were read in, clipped to its range. Booleans stay floats."""
    if dtype.kind in "iu":
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
        # The float nearest the largest 64-bit integer lies above it, and would wrap.
        top = float(high) if high < 2**53 else np.nextafter(float(high), 0)
        return np.clip(np.rint(samples), low, top).astype(dtype)
    if dtype.kind == "f" and dtype.itemsize == 2:
        samples = np.clip(samples, np.finfo(dtype).min, np.finfo(dtype).max)
    return samples if dtype.kind == "b" else samples.astype(dtype)
