"""Compute wavelet filters.

`taps` is the length of the low-pass filter, `moments` its number of zeros at z = −1, and `stopband` the
edge of its stop band as a fraction of Nyquist. Product filters have centre tap 1.
"""

from ._bernstein import bernstein
from ._coiflet import coiflet
from ._factor import spectral_factor
from ._maxflat import daubechies, maxflat, maxflat_response
from ._symlet import symlet
from ._symmetric import cdf, spline

__all__ = [
    "bernstein",
    "cdf",
    "coiflet",
    "daubechies",
    "maxflat",
    "maxflat_response",
    "spectral_factor",
    "spline",
    "symlet",
]
