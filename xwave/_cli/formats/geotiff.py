"""The ways in which GDAL marks the cells of a TIFF that hold no data."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

_METADATA, _NO_DATA = 42112, 42113


def _number(text: str, dtype: np.dtype[Any]) -> Any:
    if dtype.kind in "fc":
        return dtype.type(text)
    return dtype.type(int(text) if text.lstrip("-").isdecimal() else int(n) if (n := float(text)) % 1 == 0 else "")


def no_data(page: Any, dtype: np.dtype[Any]) -> Any:
    """Return the value that marks a sample, or those that together mark a pixel; None if there is none of `dtype`."""
    together = re.search(r'name="NODATA_VALUES"[^>]*>([^<]*)', str(page.tags.valueof(_METADATA)))
    with suppress(ValueError, OverflowError), np.errstate(over="ignore"):
        if together and len(together[1].split()) == page.samplesperpixel > 1:
            return np.array([_number(text, dtype) for text in together[1].split()])
        return _number(str(page.tags.valueof(_NO_DATA)).strip().replace(",", "."), dtype)
    return None


def masked(tiff: Any, image: Any, letters: str) -> Any:
    """Tell where the mask of a single image, if it has one, hides it."""
    for page in (each.aspage() for each in tiff.pages):
        if page.is_mask and page.shape == (image.imagelength, image.imagewidth):
            return (page.asarray() == 0)[tuple(slice(None) if letter in "YX" else None for letter in letters)]
    return False


@contextmanager
def quietly() -> Iterator[None]:
    """tifffile complains of the most usual mark, the least float32."""

    def is_news(record: logging.LogRecord) -> bool:
        return "GDAL_NODATA" not in record.getMessage()

    logging.getLogger("tifffile").addFilter(is_news)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(is_news)
