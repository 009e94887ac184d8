"""The periodized transform as a pair of matrices."""

import numpy as np

from .._backends import Array, Namespace, constant, entry, namespace
from .._checks import MAX_LEVEL, integer
from .._transforms.decimated.core import decompose, reconstruct
from .._wavelets.discrete import WaveletLike, single
from ._sides import placed_bank

MAX_MATRIX_ROWS = 2**14


@entry
def transform_matrix(
    wavelet: WaveletLike, n: int, level: int = 1, *, xp: Namespace | None = None
) -> tuple[Array, Array]:
    """Return the analysis and the synthesis matrix for `n` samples in mode ``"periodization"``.

    ``analysis @ x`` is the concatenated result of `wavedec`, and ``synthesis @ analysis`` is the identity.
    They are square when 2^level divides `n`, which is at most 16384.

    Examples
    --------
    >>> xwave.properties.transform_matrix("haar", 2)[0] * np.sqrt(2)
    array([[ 1.,  1.],
           [ 1., -1.]])
    """
    bank = single(placed_bank(wavelet, xp))
    n, xp = integer("n", n, 1, MAX_MATRIX_ROWS), namespace(bank.dec_lo)
    approx, bands = constant(np.eye(n), bank.dec_lo), list[Array]()
    for _ in range(integer("level", level, 0, MAX_LEVEL)):  # one at a time: a periodized level is never too deep
        approx, [(detail,)] = decompose(approx, bank, "periodization", 1, 0, once=True)
        bands.insert(0, detail)
    ends = np.cumsum([band.shape[0] for band in [approx, *bands]])
    units = [constant(rows, approx) for rows in np.split(np.eye(ends[-1]), ends[:-1])]
    return xp.concat([approx, *bands]), reconstruct(units, bank, "periodization", 0, (n, int(ends[-1])))
