"""Compute wavelet filters.

`taps` is the length of the low-pass filter, `moments` its number of zeros at z = −1, and `stopband` the
edge of its stop band as a fraction of Nyquist. Product filters have centre tap 1.
"""

from .._moved import forward as _forward
from ._factor.factorization import spectral_factor
from ._factor.splits import split
from ._families.biorthogonal import biorthogonal
from ._families.coiflet import coiflet
from ._families.complex import complex_daubechies
from ._families.cosine import cosine_modulated
from ._families.dual import dual
from ._families.hilbert import hilbert_pair
from ._families.lattice import lattice, lattice_angles
from ._families.linear_phase import linear_phase
from ._families.maxflat import daubechies, maxflat, maxflat_response
from ._families.meyer import meyer, meyer_spectrum
from ._families.smoothest import smoothest
from ._families.symlet import symlet
from ._families.symmetric import cdf, spline
from ._halfband.bernstein import bernstein
from ._halfband.designs import Halfband, halfband, orthogonal
from ._halfband.diamond import diamond
from ._qp import QPResult, solve_qp

__all__ = [
    "Halfband",
    "QPResult",
    "bernstein",
    "biorthogonal",
    "cdf",
    "coiflet",
    "complex_daubechies",
    "cosine_modulated",
    "daubechies",
    "diamond",
    "dual",
    "halfband",
    "hilbert_pair",
    "lattice",
    "lattice_angles",
    "linear_phase",
    "maxflat",
    "maxflat_response",
    "meyer",
    "meyer_spectrum",
    "orthogonal",
    "smoothest",
    "solve_qp",
    "spectral_factor",
    "spline",
    "split",
    "symlet",
]

_forward(__name__, "_bernstein _factor _halfband", __name__)
_forward(__name__, "_coiflet _dual _maxflat _meyer _smoothest _symlet _symmetric", __name__)
_forward(__name__, "_pinned", f"{__name__}._halfband.pinned")
