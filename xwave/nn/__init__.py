"""PyTorch layers for wavelet networks, with the interface of pytorch_wavelets. Importing this imports PyTorch.

Data has the shape (N, C, ...). Results keep its dtype, half precision too, and stay channels-last if it is.
"""

from importlib.util import find_spec as _find_spec

if _find_spec("torch") is None:
    raise ImportError("xwave.nn needs PyTorch; install torch, or xwave with the extra of that name")

from ._levels import DWT1DForward, DWT1DInverse, DWT3DForward, DWT3DInverse, DWTForward, DWTInverse
from ._stacked import StackedDWT, StackedIDWT

DWT = DWT2D = DWTForward
IDWT = IDWT2D = DWTInverse
DWT1D = DWT1DForward
IDWT1D = DWT1DInverse
DWT3D = DWT3DForward
IDWT3D = DWT3DInverse

__all__ = [
    "DWT",
    "DWT1D",
    "DWT2D",
    "DWT3D",
    "IDWT",
    "IDWT1D",
    "IDWT2D",
    "IDWT3D",
    "DWT1DForward",
    "DWT1DInverse",
    "DWT3DForward",
    "DWT3DInverse",
    "DWTForward",
    "DWTInverse",
    "StackedDWT",
    "StackedIDWT",
]

for _name in __all__:  # saved models name the public module, so the private ones are free to move
    globals()[_name].__module__ = __name__
