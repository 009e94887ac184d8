"""Pictures of wavelets and of coefficients. They need Matplotlib: the extra `plot`.

Each function draws into `ax`, or into a new figure, and returns the figure.
"""

from .._moved import forward as _forward
from ._bands import coefficients
from ._filters import wavelet, zeros
from ._responses import response
from ._scalogram import scalogram

__all__ = ["coefficients", "response", "scalogram", "wavelet", "zeros"]

_forward(__name__, "_filters", __name__)
