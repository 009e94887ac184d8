"""An M-band bank as products of small matrices, on blocks of samples along the last axis.

The signal gains zeros up to a multiple of M, and is then periodic. With d = M·⌊N/2M⌋ for filters of N taps,
band[k, i] = Σ_j filters[k, j] · x[M·i + d − j].
"""

import operator
from functools import reduce

import numpy as np

from ..._backends import Array, moved_axis, namespace, zeros
from ..._backends.dense import matmul
from ..._signals.extension import around

_WIDE_BLOCK = 48  # samples; BLAS is slow on narrower matrices


def _blocks_at_once(x: Array, bands: int) -> int:
    """Wider blocks have zeros in their matrices, through which a NaN would spread."""
    return -(-_WIDE_BLOCK // bands) if isinstance(x, np.ndarray) and np.isfinite(x.sum()) else 1


def _matrix(filters: Array, together: int) -> Array:
    """Return the map from a window of samples to `together` samples of all bands, by sample and then band."""
    bands, taps = filters.shape
    forward = moved_axis(namespace(filters).flip(filters, axis=1), 0, 1)
    if together == 1:
        return forward
    matrix = np.zeros((taps + (together - 1) * bands, together, bands), filters.dtype)
    for i in range(together):
        matrix[i * bands : i * bands + taps, i] = forward
    return matrix.reshape(len(matrix), -1)


def _in_blocks(x: Array, start: int, count: int, width: int) -> Array:
    return namespace(x).reshape(around(x, start, start + count * width), (*x.shape[:-1], count, width))


def _beside_blocks(matrix: Array, blocks: Array) -> Array:
    return namespace(matrix).reshape(matrix, (*(1,) * (blocks.ndim - 2), *matrix.shape))


def analyze(x: Array, filters: Array) -> Array:
    """Map (..., n) to (..., M, ⌈n/M⌉). Both arrays have one dtype."""
    xp, (bands, taps), n = namespace(x), map(int, filters.shape), int(x.shape[-1])
    size, together = -(-n // bands), _blocks_at_once(x, bands)
    if n % bands:
        x = xp.concat([x, zeros((*x.shape[:-1], -n % bands), x)], axis=-1)
    matrix, width, count = _matrix(filters, together), together * bands, -(-size // together)
    pieces = [matrix[first : min(first + width, matrix.shape[0]), :] for first in range(0, matrix.shape[0], width)]
    blocks = _in_blocks(x, taps // (2 * bands) * bands - taps + 1, count + len(pieces) - 1, width)
    terms = (matmul(blocks[..., q : q + count, : m.shape[0]], _beside_blocks(m, blocks)) for q, m in enumerate(pieces))
    y = xp.reshape(reduce(operator.iadd if xp is np else operator.add, terms), (*x.shape[:-1], count * together, bands))
    y = moved_axis(y[..., :size, :], -1, -2)
    return np.ascontiguousarray(y) if xp is np else y


def synthesize(y: Array, filters: Array) -> Array:
    """Apply the adjoint of `analyze`, from (..., M, m) to (..., M·m)."""
    xp, (bands, taps), size = namespace(y), map(int, filters.shape), int(y.shape[-1])
    together, woven = _blocks_at_once(y, bands), xp.reshape(moved_axis(y, -2, -1), (*y.shape[:-2], size * bands))
    matrix, width = moved_axis(_matrix(filters, together), 0, 1), together * bands
    pieces = [matrix[:, first : min(first + width, matrix.shape[1])] for first in range(0, matrix.shape[1], width)]
    # Block b of the bands reaches the samples from b·width − lead on.
    lead = taps - 1 - taps // (2 * bands) * bands
    first, count = lead // width, -(-(size * bands + lead % width) // width)
    blocks = _in_blocks(woven, (first - len(pieces) + 1) * width, count + len(pieces) - 1, width)

    def term(q: int, piece: Array) -> Array:
        start = len(pieces) - 1 - q
        x = matmul(blocks[..., start : start + count, :], _beside_blocks(piece, blocks))
        return (
            x if piece.shape[1] == width else xp.concat([x, zeros((*x.shape[:-1], width - piece.shape[1]), x)], axis=-1)
        )

    x = reduce(operator.iadd if xp is np else operator.add, map(term, range(len(pieces)), pieces))
    return xp.reshape(x, (*y.shape[:-2], count * width))[..., lead % width : lead % width + size * bands]
