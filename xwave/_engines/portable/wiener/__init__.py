"""The method "wiener", from filtering and two operations of its own."""

import numpy as np

from ...._backends import Array, is_complex, namespace, promoted
from ...._operations.wiener import Wiener
from ..irregular import gaps_of, plugged
from ..shrinkage import as_unit
from .images import of_images, updated
from .signals import of_signals
from .steps import haar_wiener, tree_shrink

__all__ = ["haar_wiener", "tree_shrink", "wiener"]


def wiener(op: Wiener, x: Array, sigma: Array) -> list[Array]:
    xp, axes = namespace(x), [axis % x.ndim for axis in op.axes]
    order, last = (*(i for i in range(x.ndim) if i not in axes), *axes), tuple(range(-len(axes), 0))
    x, sigma = xp.permute_dims(x, order), xp.permute_dims(sigma, order)
    unit, bad = promoted(as_unit(sigma) / 2 ** (is_complex(x) / 2), x), gaps_of(x, last)
    y = (x if bad is None else plugged(x, bad, last)) / unit
    of_real_items = of_signals if len(axes) == 1 else of_images
    if is_complex(x):
        both = xp.astype(of_real_items(op, xp.stack([xp.real(y), xp.imag(y)])), x.dtype)
        y = both[0, ...] + 1j * both[1, ...]
    else:
        y = of_real_items(op, y)
    y, clean = updated(np.multiply, y, unit), sigma == 0 if bad is None else (sigma == 0) | bad
    y = y if xp is np and not clean.any() else xp.where(clean, x, y)
    y = xp.permute_dims(y, tuple(map(order.index, range(x.ndim))))
    return [np.ascontiguousarray(y) if xp is np else y]
