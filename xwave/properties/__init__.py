"""What a wavelet looks like and how good it is: φ, ψ, their spectra, and figures of merit.

Results belong to the synthesis filters. With ``dual=True`` they belong to the analysis filters reversed in
time and conjugated, which for an orthogonal wavelet is the same.
"""

from ._compression import rate_distortion
from ._functions import scaling_function, wavelet_function
from ._matrix import transform_matrix
from ._merit import (
    aliasing,
    coding_gain,
    distortion,
    reconstruction_error,
    report,
    sobolev,
    stopband_energy,
    vanishing_moments,
)
from ._spectra import frequency_response, scaling_spectrum, wavelet_spectrum

__all__ = [
    "aliasing",
    "coding_gain",
    "distortion",
    "frequency_response",
    "rate_distortion",
    "reconstruction_error",
    "report",
    "scaling_function",
    "scaling_spectrum",
    "sobolev",
    "stopband_energy",
    "transform_matrix",
    "vanishing_moments",
    "wavelet_function",
    "wavelet_spectrum",
]
