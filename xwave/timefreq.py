"""Time and frequency: an invertible continuous transform in hertz, coherence and synchrosqueezing."""

from ._transforms.continuous.timefreq import ContinuousTransform
from ._wavelets.analytic import Bump, Morlet, Morse

__all__ = ["Bump", "ContinuousTransform", "Morlet", "Morse"]
