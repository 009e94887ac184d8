"""Daubechies' least asymmetric wavelets."""

import numpy as np

from ..._backends import Array, Namespace
from ..._checks import integer
from ..._filters.bank import FilterBank, placed
from ..._kept import kept
from .._factor.phase import least_asymmetric
from .roots import MAX_ROOT_ORDER, inner_zeros, lowpass

# A filter is as symmetric as its mirror image. For these orders PyWavelets has the image of the one found here.
_MIRRORED = (4, 5, 7, 8)


@kept
def _taps(p: int) -> Array:
    zeros = inner_zeros(p)
    outside = least_asymmetric(np.array([complex(z) for z in zeros])) ^ (p in _MIRRORED)
    return lowpass(p, [1 / z if flip else z for z, flip in zip(zeros, outside, strict=True)])


def symlet(p: int, *, xp: Namespace | None = None) -> FilterBank:
    """Return the orthonormal bank of 2p taps and `p` vanishing moments with nearly linear phase.

    The zeros are chosen for the least mean-square departure from linear phase. `p` is at most 64; up to 20
    the result is PyWavelets' ``symN``.

    Examples
    --------
    >>> xwave.design.symlet(4).rec_lo.round(4)
    array([ 0.0322, -0.0126, -0.0992,  0.2979,  0.8037,  0.4976, -0.0296, -0.0758])
    """
    return placed(FilterBank.orthogonal(_taps(integer("p", p, 1, MAX_ROOT_ORDER))), xp)
