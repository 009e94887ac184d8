"""`.npy` files, and what images have in common with them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ..._backends import Array, as_array


class Grid(NamedTuple):
    values: Array  # without any alpha channel
    channels: tuple[int, ...]  # the axes that the file says are channels
    write: Callable[[BinaryIO, Array], None]
    no_data: Any = None  # the value that marks a missing sample, or that of each colour for a missing pixel
    hidden: Any = False  # where a mask says that there is no data

    def missing(self, values: Array) -> Array:
        """Tell which of such `values` hold no data. The ends of a floating type's range are a common mark too."""
        marked = np.zeros(values.shape, bool) if self.no_data is None else values == self.no_data
        if np.ndim(self.no_data):
            marked[...] = marked.all(axis=-np.ndim(self.no_data), keepdims=True)
        if values.dtype.kind in "fc":
            marked |= (
                ~np.isfinite(values) if values.itemsize == 2 else ~(np.abs(values) < np.finfo(values.dtype).max / 2)
            )
        return marked | self.hidden


def without_alpha(pixels: Array, axis: int, alphas: Sequence[int], write: Callable[[BinaryIO, Array], None]) -> Grid:
    """Set some channels along `axis` aside, and put them back as they were."""
    colours = (slice(None),) * axis + ([i for i in range(pixels.shape[axis]) if i not in alphas],)

    def write_all(file: BinaryIO, new: Array) -> None:
        pixels[colours] = new
        write(file, pixels)

    return Grid(np.ascontiguousarray(pixels[colours]), (axis,), write_all) if alphas else Grid(pixels, (axis,), write)


@contextmanager
def decoding(path: Path, name: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each decoder has its own types
        raise ValueError(f"{path} cannot be read as {name}: {error.__cause__ or error}") from None


def write_npy(file: BinaryIO, values: Array) -> None:
    np.save(file, values, allow_pickle=False)


def read_npy(path: Path) -> Grid:
    try:
        # Mapping checks the header against the size of the file, and never unpickles.
        values = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, SyntaxError, TokenError, OverflowError, OSError) as error:
        if isinstance(error, OSError):
            if getattr(error, "winerror", None) != 8:  # "not enough memory", for a map that is longer than its file
                raise
            error = ValueError("it is shorter than its header says")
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
