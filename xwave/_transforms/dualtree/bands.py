"""Turn the real bands of the trees into complex ones, and back.

Along an axis, ψ_a + iψ_b has positive frequencies only. In 2-D the product of two such wavelets lies in one quadrant,
and that with a conjugate in the next. Trees are listed as a, b or aa, ab, ba, bb, and an engine's details as ad, da,
dd.
"""

from collections.abc import Sequence

import numpy as np

from ... import _engines
from ..._backends import Array, constant, kind, namespace
from ..._engines.workers import in_parallel

# For each orientation: the detail, and the sign of i along the second axis.
_ORIENTATIONS = ((0, 1), (2, 1), (1, 1), (1, -1), (2, -1), (0, -1))


def _joined(re: Array, im: Array) -> Array:
    xp, dtype = namespace(re), constant(0j, re).dtype
    return xp.astype(re, dtype) + 1j * xp.astype(im, dtype)


def _on_numpy(trees: Sequence[Sequence[Array]], axis: int) -> Array:
    """Write each sum straight to its place."""
    like = trees[0][0]
    out = _engines.empty_like(constant(0j, like), (*like.shape[:axis], 6, *like.shape[axis:]))

    def task(start: int, stop: int) -> None:
        for z, (band, sign) in zip(np.moveaxis(out, axis, 0)[start:stop], _ORIENTATIONS[start:stop], strict=True):
            aa, ab, ba, bb = (tree[band] for tree in trees)
            with np.errstate(all="ignore"):
                (np.subtract if sign > 0 else np.add)(aa, bb, out=z.real)
                (np.add if sign > 0 else np.subtract)(ba, ab, out=z.imag)

    in_parallel(task, 6, out.nbytes)
    return out


@np.errstate(all="ignore")
def to_complex(trees: Sequence[Sequence[Array]], axis: int) -> Array:
    """Return one level, given each tree's details. In 2-D the orientations lie along `axis`."""
    if len(trees) == 2:
        return _joined(trees[0][0], trees[1][0])
    if kind(trees[0][0]) == "numpy":
        return _on_numpy(trees, axis)
    aa, ab, ba, bb = trees
    six = [_joined(aa[band] - sign * bb[band], ba[band] + sign * ab[band]) for band, sign in _ORIENTATIONS]
    return namespace(six[0]).stack(six, axis=axis)


@np.errstate(all="ignore")
def to_trees(z: Array, axis: int, count: int) -> list[list[Array]]:
    """Apply the adjoint of `to_complex`, for `count` axes."""
    xp = namespace(z)
    if count == 1:
        return [[xp.real(z)], [xp.imag(z)]]
    bands = []
    for band in range(3):
        p, q = (z[(slice(None),) * axis + (_ORIENTATIONS.index((band, sign)), ...)] for sign in (1, -1))
        bands.append(
            [xp.real(p) + xp.real(q), xp.imag(p) - xp.imag(q), xp.imag(p) + xp.imag(q), xp.real(q) - xp.real(p)]
        )
    return list(map(list, zip(*bands, strict=True)))
