"""The symmetric, complex factor of a pinned filter.

p(x) = u^L · Π(u − y_j)² · R(x). A filter is symmetric if its amplitude is a polynomial in x, so it takes each double
zero once, and one root of R from each conjugate pair.
"""

import math

import numpy as np

from ..._backends import Array
from ..._checks import DesignError
from .._extended import all_roots, context, convolve
from .pinned import Pinned


def _rest(filt: Pinned) -> list[Array]:
    """Return the coefficients of R in extended precision."""
    mp = context()
    nodes = list(map(mp.mpf, filt.nodes.tolist()))
    differences = [mp.one] + [mp.zero] * (len(nodes) - 1)
    for y in nodes:
        previous = 0
        for k, node in enumerate(nodes):
            previous = differences[k] = (differences[k] + previous) / (1 - y - node)
    rest = differences[-1:]
    for node, difference in zip(nodes[-2::-1], differences[-2::-1], strict=True):
        rest = convolve(rest, [1, -node])
        rest[-1] += difference
    return rest


def symmetric_factor(filt: Pinned) -> Array:
    """Taking the upper and the lower roots in turn keeps the imaginary parts small."""
    mp, rest = context(), _rest(filt)
    roots = all_roots(rest, np.roots([float(c / rest[0]) for c in rest]))
    upper = sorted((x for x in roots if x.imag > 0), key=lambda x: x.real)
    if 2 * len(upper) != len(roots):
        raise DesignError("this optimum has real zeros off the unit circle, so no factor of it is symmetric")
    taps = [math.comb(filt.moments, k) for k in range(filt.moments + 1)]
    for x in (
        *(1 - mp.mpf(y) for y in filt.touches.tolist()),
        *(mp.conj(x) if i % 2 else x for i, x in enumerate(upper)),
    ):
        taps = convolve(taps, [1, 4 * x - 2, 1])
    scale = mp.sqrt(2) / mp.fsum(taps)
    return np.array([(complex if upper else float)(scale * tap) for tap in taps])
