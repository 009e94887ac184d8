"""The length of an adaptive code for quantised bands.

A magnitude is coded as its number of bits, in unary, and then those bits as they are. Each unary digit and each sign is
predicted by Krichevsky and Trofimov's rule from earlier ones of its class. So learning the statistics is paid for, and
a transform gains nothing by having many small bands.
"""

import numpy as np

from .._backends import Array

_CLASS_OF = np.array([0, 1, 1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 5], np.int16)


def _earlier(x: Array, *shifts: tuple[int, int]) -> Array:
    """Move `x` by some (axis, distance), with zeros coming in."""
    moved, source, target = np.zeros_like(x), [slice(None)] * x.ndim, [slice(None)] * x.ndim
    for axis, n in shifts:
        source[axis], target[axis] = (slice(-n), slice(n, None)) if n > 0 else (slice(-n, None), slice(n))
    moved[tuple(target)] = x[tuple(source)]
    return moved


def _bits(symbols: Array, classes: Array, bands: Array, count: int) -> Array:
    """Return the bits of each band by itself, and then those of all with shared statistics."""
    from scipy.special import betaln

    shape = count, int(classes.max(initial=0)) + 1, int(symbols.max(initial=0)) + 2
    cells = (bands * shape[1] + classes) * shape[2] + symbols
    counts = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)
    counts = np.concatenate([counts, counts.sum(axis=0, keepdims=True)])
    longer = counts[..., ::-1].cumsum(axis=-1)[..., ::-1] - counts
    return np.sum(betaln(0.5, 0.5) - betaln(counts + 0.5, longer + 0.5), axis=(1, 2)) / np.log(2)


def _fewest(choices: list[Array]) -> float:
    bits = np.min(choices, axis=0)
    return float(min(bits[:-1].sum(), bits[-1]))


def code_length(q: Array) -> float:
    """Return the bits for bands (count, ...) of whole numbers.

    The class of a magnitude is one of six, by those before it along each axis and on the diagonals. A band may give
    one axis more weight, as its edges have a direction. That of a sign is the signs before it on the last two axes.
    """
    axes, bands = range(1, q.ndim), np.arange(len(q)).reshape(-1, *[1] * (q.ndim - 1))
    lengths, near = np.frexp(q)[1], np.minimum(np.abs(q), len(_CLASS_OF)).astype(np.int16)
    along = [_earlier(near, (axis, 1)) for axis in axes]
    beyond = [_earlier(near, (axis, 2)) for axis in axes]
    corners = sum(_earlier(near, (-2, 1), (-1, n)) for n in (1, -1)) if q.ndim > 2 else beyond[0]
    totals = [2 * sum(along) + corners]
    totals += [3 * a + 2 * b + (sum(along) + corners + 1) // 2 for a, b in zip(along, beyond, strict=True)]
    sizes = [_bits(lengths, _CLASS_OF[np.minimum(total, len(_CLASS_OF) - 1)], bands, len(q)) for total in totals]
    signs, coded = np.sign(q).astype(np.int16), q != 0
    context = sum(3**i * _earlier(signs, (axis, 1)) for i, axis in enumerate(axes[-2:]))
    turned = (signs * np.where(context < 0, -1, 1))[coded] > 0
    of_signs = _bits(turned, np.abs(context)[coded], np.broadcast_to(bands, q.shape)[coded], len(q))
    return float(lengths.sum() - coded.sum()) + _fewest(sizes) + _fewest([of_signs])
