"""Compute wavelet filters.

`taps` is the length of the low-pass filter, `moments` its number of zeros at z = −1, and `stopband` the
edge of its stop band as a fraction of Nyquist. Product filters have centre tap 1.
"""

from ._bernstein import bernstein
from ._coiflet import coiflet
from ._dual import dual
from ._factor import spectral_factor
from ._halfband import Halfband, halfband, orthogonal
from ._maxflat import daubechies, maxflat, maxflat_response
from ._meyer import meyer, meyer_spectrum
from ._qp import QPResult, solve_qp
from ._smoothest import smoothest
from ._symlet import symlet
from ._symmetric import cdf, spline

__all__ = [
    "Halfband",
    "QPResult",
    "bernstein",
    "cdf",
    "coiflet",
    "daubechies",
    "dual",
    "halfband",
    "maxflat",
    "maxflat_response",
    "meyer",
    "meyer_spectrum",
    "orthogonal",
    "smoothest",
    "solve_qp",
    "spectral_factor",
    "spline",
    "symlet",
]
