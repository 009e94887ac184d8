"""Remember the set-up of plain NumPy calls, which on a short signal costs more than the filtering.

Each function returns None for a call with anything to convert, fill in, warn about or refuse.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ..._backends.arrays import NATIVE
from ..._checks import shape_tuple
from ..._engines import Job, prepare
from ..._filters.modes import Modes
from ..._wavelets.discrete import Wavelet
from ..arguments import depth, describe
from .plans import Dims, analysis_plan, synthesis_plan


@lru_cache(maxsize=256, typed=True)
def _analysis(shape: Dims, dtype: Any, wavelet: Any, mode: Any, level: Any, axes: Any) -> tuple[Job, int] | None:
    if dtype not in NATIVE or 0 in shape or mode not in Modes.modes or not isinstance(level, int | None):
        return None
    work = describe(len(shape), wavelet, mode, axes)
    useful = depth(None, shape, work)
    if not 0 < (level := useful if level is None else level) <= useful:
        return None
    return prepare((shape,), dtype, analysis_plan(shape, work, level), False), 2 ** len(work) - 1


def repeated_analysis(x: Any, wavelet: Any, mode: Any, level: Any, axes: Any) -> tuple[Job, int] | None:
    """Return the job, and the number of details in each level."""
    if type(x) is not np.ndarray or not isinstance(wavelet, (str, Wavelet)):
        return None
    try:
        return _analysis(x.shape, x.dtype, wavelet, mode, level, axes)
    except (TypeError, ValueError):  # an unhashable argument, or one that the full path will name
        return None


@lru_cache(maxsize=256)
def _synthesis(arrays: tuple[Any, ...], wavelet: Any, mode: Any, axes: Any, shape: Any) -> Job | None:
    shapes, dtypes = zip(*arrays, strict=True)
    if len(set(dtypes)) > 1 or dtypes[0] not in NATIVE or 0 in shapes[0] or mode not in Modes.modes:
        return None
    work = describe(len(shapes[0]), wavelet, mode, axes)
    plan, expected = synthesis_plan(shapes, work, None if shape is None else shape_tuple(shape))
    return prepare(shapes, dtypes[0], plan, True) if plan and shapes[0] == expected[0] else None


def repeated_synthesis(bands: Sequence[Any], wavelet: Any, mode: Any, axes: Any, shape: Any) -> Job | None:
    """Return the job."""
    arrays = tuple([(x.shape, x.dtype) for x in bands if type(x) is np.ndarray])
    if len(arrays) < len(bands) or not isinstance(wavelet, (str, Wavelet)):
        return None
    try:
        return _synthesis(arrays, wavelet, mode, axes, shape)
    except (TypeError, ValueError):
        return None
