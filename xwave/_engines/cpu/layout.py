"""Turn arrays and passes into the flat buffers and integer tables that the kernels read."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..._backends import Array
from ..plan import Pass
from ..plan.boundary import MAX_TERMS, edge_table

# Scratch beyond the samples: room to align each buffer, and for the last vector of a line.
SLACK = 256
_HUGE_PAGE = 2**21


def on_huge_pages(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Return an empty array that, if NumPy asks for huge pages for it, starts on one.

    Otherwise its ends take 512 small page faults, which cost as much as filtering several megabytes.
    """
    nbytes = math.prod(shape) * dtype.itemsize
    if nbytes < 2 * _HUGE_PAGE:
        return np.empty(shape, dtype)
    memory = np.empty(nbytes + _HUGE_PAGE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % _HUGE_PAGE)


def flat(x: Array) -> Array:
    """Return the numbers of `x` in C order as real values; a view unless `x` is strided or unaligned."""
    x = x.ravel() if x.flags.aligned else x.flatten()
    return x.view(x.real.dtype) if x.dtype.kind == "c" else x


@lru_cache(maxsize=512)
def tables(n: int, passes: tuple[Pass, ...], width: int, dtype: np.dtype[Any], inverse: bool) -> tuple[Array, ...]:
    """Return (stages, edge index, edge weight, shifts, weights) for successive passes over `n` samples."""
    stages, edges, rows = [], [], 0
    for p in passes:
        start, stop = p.window(inverse)
        before, table = edge_table(p.mode, n, start, stop)
        stages.append(
            (n, p.size, p.offset if p.step == 2 else p.offset % n, start, stop, rows + before, p.dilation % n)
        )
        edges.append(table)
        rows += len(table.index)
        n = p.size
    # The polyphase matrix, ordered [source, term, output]. Sources are the even and odd samples in
    # analysis, and the two bands in synthesis; outputs are the other way round.
    taps = np.array([passes[0].lo, passes[0].hi], dtype).reshape(2, -1, 2)[:, ::-1]
    weights = taps if inverse else taps[..., ::-1].T
    if passes[0].step == 1:  # one phase; in synthesis, both sums make the one output
        plain = np.array([passes[0].lo, passes[0].hi], dtype)
        weights = plain.repeat(2) if inverse else plain.T
    return (
        np.array(stages, np.int64),
        np.concatenate([table.index for table in edges]),
        np.concatenate([table.weight for table in edges]).astype(dtype),
        np.tile(np.arange(taps.shape[1], dtype=np.int64), 2) * width,
        weights.flatten(),
    )


def line_scratch(stages: Array, width: int) -> int:
    """Return a scratch size whose first two eighths each hold any line, and the rest the buffers that filter it."""
    longest = int(max(stages[:, 0].max(), (stages[:, 4] - stages[:, 3]).max()))
    return 8 * longest * width + SLACK


def term_buffers(p: Pass, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """Return room for the shifts and weights of one output row."""
    return np.empty(MAX_TERMS * p.length, np.int64), np.empty(2 * MAX_TERMS * p.length, dtype)
